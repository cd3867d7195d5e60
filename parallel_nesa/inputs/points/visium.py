"""Visium's `tissue_positions`, which Space Ranger writes with a header from its version 2 on."""

import math

import numpy as np

from parallel_nesa.errors import note, option

from .columns import Body, read_numbers

# In spacings. The next ring of spots is √3 away.
RADIUS_OF_SIX = 1.2

_HEADINGS = ["in_tissue", "array_row", "array_col", "pxl_row_in_fullres", "pxl_col_in_fullres"]


def fits(body: Body) -> bool:
    if body.headings:
        return body.headings[-5:-2] == _HEADINGS[:3]
    return all(
        len(cells) == 6
        and cells[0][:1].isalpha()
        and cells[1] in ("0", "1")
        and (cells[2] + cells[3]).isdecimal()
        for cells in (row.cells for row in body.rows)
    )


def in_tissue(body: Body, places: list[int] | None) -> np.ndarray:
    """Those columns of the spots in the tissue. By default, their pixels."""
    places = places or [_place(body, name) for name in _HEADINGS[3:]]
    numbers = read_numbers(body, [_place(body, "in_tissue"), *places])
    spots = numbers[numbers[:, 0] != 0, 1:]
    source = body.table.source
    if len(spots) < 2:
        raise source.error(f"{len(spots)} of its spots are in the tissue; check the alignment")
    note(
        f"{source.name} is from Visium, with {len(spots):,} of {len(numbers):,} spots in the tissue"
    )
    return spots


def on_hexagons(body: Body) -> np.ndarray:
    """The spots' places in spacings. Along a row, the number of the column goes up by two."""
    places = [_place(body, "array_row"), _place(body, "array_col")]
    spots = in_tissue(body, places)
    if len(np.unique(spots.sum(axis=1) % 2)) > 1:
        columns = option("columns", tuple(place + 1 for place in places))
        raise body.table.source.error(
            f"its spots are not on hexagons; for Visium HD's squares, give {columns} and "
            f"{option('radius', 1)}"
        )
    return np.asarray(spots * [math.sqrt(3) / 2, 1 / 2])


def _place(body: Body, name: str) -> int:
    """Counted from the right, since pandas may have added an index."""
    return body.width - len(_HEADINGS) + _HEADINGS.index(name)
