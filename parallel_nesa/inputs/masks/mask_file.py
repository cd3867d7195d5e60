"""Masks from files, whose kind is told from their first bytes."""

import os

import numpy as np

from parallel_nesa.errors import InputError, warn
from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import from_mask
from parallel_nesa.model.lattice import Lattice

from . import nifti, picture, text_matrix

_MOST_LEVELS = 16  # a mask with more is a map of many regions, or has soft edges
_LEAST_BACKGROUND = 0.05


def read_mask(path: str | os.PathLike[str], neighbours: int | None = None) -> Lattice:
    """The pixels or voxels of a mask in a file, with open boundaries.

    Parameters
    ----------
    path : str or path
        A .npy file, a PNG, a TIFF or a stack of them in one file, a matrix as text or CSV, or
        NIfTI. Its entries that are not 0, or not black, are the sites.
    neighbours : int, optional
        4 (the default) or 8 in 2D, and 6 (the default), 18 or 26 in 3D.

    Returns
    -------
    Lattice
    """
    source = Source(path)
    if is_picture := picture.fits(source):
        values = picture.read(source)
    elif source.data.startswith(numpy_file.SIGNATURE):
        values = numpy_file.read_array(source)
    elif nifti.fits(source):
        values = nifti.read(source)
    else:
        values = text_matrix.read(source)
    # First, since a photograph is no mask even if it is also too large for one.
    doubt = _judge(source, values, is_picture) if _is_array_of_numbers(values) else None
    try:
        lattice = from_mask(values, neighbours)
    except InputError as error:
        raise source.error(str(error)) from None
    if doubt:
        warn(f"{source.name} {doubt}")
    return lattice


def _is_array_of_numbers(values: np.ndarray) -> bool:
    numbers = values.dtype.kind in "biuf" and values.ndim in (2, 3)
    return numbers and values.size > 0 and bool(np.isfinite(values).all())


def _judge(source: Source, values: np.ndarray, is_picture: bool) -> str | None:
    """Refuse what is plainly no mask, and say what may not be meant as one."""
    sites = values != 0
    levels = len(np.unique(values[sites]))
    background = 1 - sites.mean()
    if levels > _MOST_LEVELS:
        signs = (_is_grainy(values, sites), background < _LEAST_BACKGROUND)
        if any(signs) if is_picture else all(signs):
            raise source.error(
                f"with {levels:,} different values it looks like a photograph or a measurement, "
                "not a mask; threshold it, so that all but the sites are 0"
            )
        return f"has {levels:,} different values besides 0, and even the faintest is a site"
    if levels > 1 and not background:
        if is_picture:
            raise source.error("no pixel is black, so all would be sites; make the rest black")
        return f"has {levels} different values but no 0, so every entry is a site"
    if is_picture and background and sites[..., [0, -1]].all() and sites[..., [0, -1], :].all():
        return "is black only inside, and black pixels are no sites; invert it if they should be"
    if values.ndim == 3 and values.shape[2] in (3, 4) and min(values.shape[:2]) > 16:
        return f"is read as 3D, {values.shape[2]} voxels deep; if those are colours, keep one"
    return None


def _is_grainy(values: np.ndarray, sites: np.ndarray) -> bool:
    """Whether most sites differ from the next one, as they do not in a map of regions."""
    differs = np.zeros(values.shape, dtype=bool)
    differs[..., 1:] = values[..., 1:] != values[..., :-1]
    differs[..., 1:, :] |= values[..., 1:, :] != values[..., :-1, :]
    return bool(differs[sites].mean() > 0.5)
