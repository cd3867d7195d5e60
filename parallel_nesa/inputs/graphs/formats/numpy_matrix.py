"""An adjacency matrix from `numpy.save` or `scipy.sparse.save_npz`."""

import io
import zipfile

from parallel_nesa.inputs.numpy_file import SIGNATURE, read_array
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network, check_square, network_of_matrix


def read(source: Source) -> Network:
    if source.data.startswith(SIGNATURE):
        array = read_array(source)
        if array.ndim == 2 and array.shape[0] != array.shape[1] == 2:
            raise source.error("this may be a list of edges; write it with numpy.savetxt")
        return network_of_matrix(source.name, array)
    from scipy.sparse import load_npz

    with source.read_as("sparse matrix of SciPy's"):
        members = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
        source.check_bytes(sum(member.file_size for member in members))
        matrix = load_npz(io.BytesIO(source.data))
        check_square(source.name, *matrix.shape)
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # SciPy's compiled code trusts the indices
        matrix = matrix.tocoo()
        matrix.sum_duplicates()
    return network_of_matrix(source.name, matrix)
