"""NumPy's .npy files. Pickles are never loaded, since they can run code."""

import io
import math

import numpy as np

from .source import Source

SIGNATURE = b"\x93NUMPY"


def read_array(source: Source) -> np.ndarray:
    stream = io.BytesIO(source.data)
    npy = np.lib.format
    with source.read_as(".npy file"):
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise source.error("it holds pickled Python objects; save an array of numbers")
        source.check_bytes(math.prod(shape) * dtype.itemsize)
        return np.load(io.BytesIO(source.data), allow_pickle=False)
