"""NIfTI volumes, through nibabel."""

import logging
import math

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import MAX_MASK_CELLS


def fits(source: Source) -> bool:
    marks = (source.data[344:348], source.data[4:8])
    return marks[0] in (b"n+1\0", b"ni1\0") or marks[1] in (b"n+2\0", b"ni2\0")


def read(source: Source) -> np.ndarray:
    try:
        import nibabel
    except ImportError:
        raise source.error('NIfTI needs nibabel; pip install ".[nifti]", or nibabel') from None

    second_version = source.data[4:8] == b"n+2\0"
    if not second_version and source.data[344:348] != b"n+1\0":
        raise source.error("this is the header of a pair .hdr and .img; save both as one .nii")
    kind = nibabel.Nifti2Image if second_version else nibabel.Nifti1Image
    log = logging.getLogger("nibabel.global")  # it would print what the refusal says anyway
    was_disabled = log.disabled
    log.disabled = True
    try:
        with source.read_as("NIfTI file"):
            image = kind.from_bytes(source.data)  # reads no voxels yet
            shape = [int(side) for side in image.shape]
            while len(shape) > 2 and shape[-1] == 1:
                shape.pop()
            if len(shape) > 3:
                raise source.error(f"it is a series of {math.prod(shape[3:])} volumes; save one")
            if math.prod(shape) > MAX_MASK_CELLS:
                raise source.error(f"it is past the limit of {MAX_MASK_CELLS:,} voxels; crop it")
            return np.asarray(image.dataobj).reshape(shape)
    finally:
        log.disabled = was_disabled
