"""Matrix Market, through SciPy."""

import io
import re

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import check_size
from parallel_nesa.model.networks import Network, check_square, network_of_matrix


def read(source: Source) -> Network:
    from scipy.io import mminfo, mmread

    # Some collections write the first line with a single %.
    text = re.sub(r"(?i)\A\s*%+\s*MatrixMarket", "%%MatrixMarket", source.text)
    data = re.sub(r"\r+\n?", "\n", text).rstrip().encode("ascii", "replace") + b"\n"
    with source.read_as("Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
        check_square(source.name, rows, columns)
        if layout == "coordinate":
            check_size(rows, entries // 2)
        else:
            source.check_bytes(2 * rows * columns)
            _check_length(source, data, rows, symmetry)
        _check_entries(source, data, field, indices=2 * (layout == "coordinate"))
        matrix = mmread(io.BytesIO(data))
    network = network_of_matrix(source.name, matrix)
    network.labels = range(1, rows + 1)
    return network


def _check_length(source: Source, data: bytes, rows: int, symmetry: str) -> None:
    """SciPy fills up a symmetric array that ends too early."""
    lengths = {"general": rows * rows, "skew-symmetric": rows * (rows - 1) // 2}
    needed = lengths.get(symmetry, rows * (rows + 1) // 2)
    found = sum(1 for _ in re.finditer(rb"(?m)^[ \t]*[^%\s]", data)) - 1
    if found != needed:
        raise source.error(
            f"a {symmetry} matrix of {rows} rows has {needed} entries, but it lists {found}; "
            "fetch the file again if it is cut short"
        )


def _check_entries(source: Source, data: bytes, field: str, indices: int) -> None:
    """SciPy passes over what ends a line, be it a weight or the decimals of one."""
    values = {"pattern": [], "complex": [rb"\S+"] * 2, "real": [rb"[-+.\deE]+"]}
    cells = [rb"\d+"] * indices + values.get(field, [rb"[-+]?\d+"])
    spare_one = rb"(?:[ \t]+1)?" if field == "pattern" else b""
    other_line = re.compile(
        rb"(?m)^(?![ \t]*(?:%%|$|%b[ \t]*$))" % (rb"[ \t]+".join(cells) + spare_one)
    )
    size_line = re.search(rb"(?m)^[ \t]*\d.*\n", data)
    if size_line and (found := other_line.search(data, size_line.end())):
        raise source.error(
            f"this is no entry of a {field} matrix, which the first line declares; correct either",
            data.count(b"\n", 0, found.start()) + 1,
        )
