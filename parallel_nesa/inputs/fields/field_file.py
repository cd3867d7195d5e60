"""Fields from files, whose kind is told from their first bytes."""

import os

import numpy as np

from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.masks import matlab, volume
from parallel_nesa.inputs.number_grid import read_grid
from parallel_nesa.inputs.source import Source


def read_field(path: str | os.PathLike[str]) -> np.ndarray:
    """The ln weights in a file, with the colours along the last axis.

    Parameters
    ----------
    path : str or path
        A .npy or .mat file, a NIfTI with a volume for each colour, or a table with a row for each
        site and a column for each colour.

    Returns
    -------
    ndarray
    """
    source = Source(path)
    if source.data.startswith(numpy_file.SIGNATURE):
        field = numpy_file.read_array(source)
    elif matlab.fits(source):
        field = matlab.read(source)
    elif volume.fits(source):
        field = volume.read_series(source)
    else:
        field = read_grid(Table(source)).values
    if field.ndim < 2:
        raise source.error("it has one number for each site; give one for each site and colour")
    return field
