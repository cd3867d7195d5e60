"""MATLAB's .mat files, through SciPy."""

import io
import math

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_cells_of_mask

_BYTES_OF_AN_ENTRY = {"logical": 1, "sparse": 1, "single": 4, "double": 8} | {
    f"{sign}int{8 * size}": size for sign in ("", "u") for size in (1, 2, 4, 8)
}


def fits(source: Source) -> bool:
    """Version 4 has no mark, and FSL calls its matrices in text .mat too."""
    return source.data.startswith(b"MATLAB ") or (source.suffix == ".mat" and 0 in source.data[:4])


def read(source: Source) -> np.ndarray:
    from scipy import io as matlab_io
    from scipy import sparse

    if source.data.startswith(b"MATLAB 7.3"):
        raise source.error("this is MATLAB's version 7.3; save it again with '-v7'")
    with source.read_as("MATLAB file"):
        arrays = [
            (name, shape, _BYTES_OF_AN_ENTRY[kind])
            for name, shape, kind in matlab_io.whosmat(io.BytesIO(source.data))
            if kind in _BYTES_OF_AN_ENTRY and sum(side > 1 for side in shape) > 1
        ]
        if len(arrays) != 1:
            names = ", ".join(name for name, _, _ in arrays) or "none outside a struct or a cell"
            raise source.error(f"a mask is one matrix, but it has {names}; save the mask alone")
        ((name, shape, size),) = arrays
        with source.blamed():
            check_cells_of_mask(shape)
        source.check_bytes(math.prod(shape) * size)
        array = matlab_io.loadmat(io.BytesIO(source.data), variable_names=[name])[name]
    return np.asarray(array.toarray() if sparse.issparse(array) else array)
