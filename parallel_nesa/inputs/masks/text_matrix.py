"""A 2D mask as text or CSV."""

import re

import numpy as np

from parallel_nesa.errors import reader
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.number_grid import read_grid
from parallel_nesa.inputs.source import Source


def read(source: Source) -> np.ndarray:
    table = Table(source)
    if table.sample and all(re.fullmatch("[01]{2,}", ",".join(r.cells)) for r in table.sample):
        source.text = re.sub("(?<=[01])(?=[01])", " ", source.text)  # rows such as 0110
        table = Table(source)
    values, lines, _, headings = read_grid(table)
    if [name.lower() for name in headings] in (["x", "y"], ["x", "y", "z"], ["source", "target"]):
        raise source.error(
            "this lists points or edges, but a mask has an entry for every pixel; read it with "
            f"{reader('points')} or {reader('graph')}"
        )
    blocks = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    if len(blocks) > 1 and len({len(block) for block in blocks}) == 1 < len(blocks[0]):
        raise source.error(
            f"its {len(blocks)} equal blocks may be the slices of a volume; "
            "save a 3D mask as .npy, or take out the lines between the rows",
            int(blocks[1][0]),
        )
    return values
