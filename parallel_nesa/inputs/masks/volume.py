"""NIfTI and FreeSurfer's MGH, through nibabel."""

import math
import struct
from typing import Any

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_cells_of_mask

from .raster import Raster, from_samples

_MGH_HEADER_BYTES = 284


def fits(source: Source) -> bool:
    return _class_name(source.data) is not None


def read(source: Source) -> Raster:
    image = _open(source)
    shape = _without_trailing_ones(image.shape)
    if len(shape) > 3:
        raise source.error(f"it is a series of {math.prod(shape[3:])} volumes; save one")
    stored = _voxels(source, image).reshape(shape)
    if stored.dtype.names:
        samples = np.stack([stored[name] for name in stored.dtype.names], axis=-1)
        return from_samples(samples, has_alpha=len(stored.dtype.names) == 4)
    return Raster(_scaled(stored, image.dataobj))


def read_series(source: Source) -> np.ndarray:
    """Volumes along the last axis. The axes before it are those that `read` would give."""
    image = _open(source)
    shape = [*_without_trailing_ones(image.shape[:-1]), int(image.shape[-1])]
    return _scaled(_voxels(source, image).reshape(shape), image.dataobj)


def read_affine(source: Source) -> np.ndarray | None:
    """From voxels to space, if the file is a volume."""
    return _open(source).affine if fits(source) else None


def _open(source: Source) -> Any:
    """This reads no voxels yet."""
    try:
        import nibabel
    except ImportError:
        raise source.error('it needs nibabel; pip install ".[nifti]", or nibabel') from None

    name = _class_name(source.data) or ""
    if name == "pair":
        raise source.error("this is the header of a pair .hdr and .img; save both as one .nii")
    with source.read_as("NIfTI or MGH file"), source.quietly("nibabel.global"):
        return getattr(nibabel, name).from_bytes(source.data)


def _voxels(source: Source, image: Any) -> np.ndarray:
    with source.blamed():
        check_cells_of_mask([int(side) for side in image.shape])
    with source.read_as("NIfTI or MGH file"):
        return np.asarray(image.dataobj.get_unscaled())


def _without_trailing_ones(shape: tuple[int, ...]) -> list[int]:
    sides = [int(side) for side in shape]
    while len(sides) > 2 and sides[-1] == 1:
        sides.pop()
    return sides


def _class_name(data: bytes) -> str | None:
    if data[4:8] in (b"n+2\0", b"ni2\0"):
        return "Nifti2Image" if data[5:6] == b"+" else "pair"
    if data[344:348] in (b"n+1\0", b"ni1\0"):
        return "Nifti1Image" if data[345:346] == b"+" else "pair"
    # MGH has no mark, but begins with its version, its sides, its frames and the type of a voxel.
    if len(data) > _MGH_HEADER_BYTES:
        version, *sides, kind = struct.unpack_from(">6i", data)
        if version == 1 and min(sides) > 0 and 0 <= kind <= 10:
            return "MGHImage"
    return None


def _scaled(stored: np.ndarray, scale: Any) -> np.ndarray:
    """Unlike nibabel's, these take four bytes a voxel, and a 0 that was rounded is 0 again."""
    if scale.slope == 1 and scale.inter == 0:
        return stored
    values = stored.astype(np.float32)
    values *= scale.slope
    values += scale.inter
    if stored.dtype.kind in "iu":
        values[stored == round(-scale.inter / scale.slope)] = 0
    return values
