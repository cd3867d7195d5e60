"""Points from files."""

import os
from collections.abc import Sequence

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.points import from_points

from . import visium
from .columns import find_body, find_coordinates, read_numbers


def read_points(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    radius: float | None = None,
    nearest: int | None = None,
) -> Lattice:
    """A graph of the cells or spots in a file. The sites are in the order of its rows.

    Parameters
    ----------
    path : str or path
        A table with a row for each point, or a .npy file. Of Visium's `tissue_positions`, the
        spots in the tissue are read, and by default each is joined to the six around it.
    columns : sequence of str or int, optional
        The 2 or 3 columns with the coordinates, by heading or counted from 1. By default, those
        that are headed x, y and z, or the only ones with numbers.
    radius : float, optional
        Join the points that are at most this far apart.
    nearest : int, optional
        Or else, join each point to so many nearest ones.

    Returns
    -------
    Lattice
    """
    names = _names(columns)
    source = Source(path)
    if source.data.startswith(numpy_file.SIGNATURE):
        points = _from_array(source, names)
    elif source.data.startswith(b"PAR1"):
        raise source.error("this is Parquet; save it as CSV, as pandas's to_csv does")
    else:
        body = find_body(Table(source))
        if not visium.fits(body):
            points = read_numbers(body, find_coordinates(body, names))
        elif names or radius is not None or nearest is not None:
            points = visium.in_tissue(body, find_coordinates(body, names) if names else None)
        else:
            points = visium.on_hexagons(body)
            radius = visium.RADIUS_OF_SIX
    with source.blamed():
        return from_points(points, radius, nearest)


def _names(columns: Sequence[str | int] | None) -> list[str]:
    if columns is None:
        return []
    names = [str(one).strip() for one in columns] if isinstance(columns, list | tuple) else []
    if len(set(names)) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"the columns are {columns!r}; give 2 or 3 different headings or numbers")
    return names


def _from_array(source: Source, names: list[str]) -> np.ndarray:
    array = numpy_file.read_array(source)
    if not names or array.ndim != 2:
        return array
    if not all(name.isdecimal() and 1 <= int(name) <= array.shape[1] for name in names):
        raise source.error(f"an array has no headings; count its {array.shape[1]} columns from 1")
    return array[:, [int(name) - 1 for name in names]]
