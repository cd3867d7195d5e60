"""The regular lattices. All that is known of one stands in its unit cell."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple


class Bond(NamedTuple):
    """From site `source` of a cell to site `target` of the cell `offset` further on."""

    source: int
    target: int
    offset: tuple[int, ...]


class UnitCell(NamedTuple):
    sites: int
    bonds: tuple[Bond, ...]
    shortest_period: int  # any shorter, and two bonds would join the same sites
    side: float = 1.0  # in bond lengths
    # v = e^β − 1 at the transition, for those q at which it is known exactly.
    critical_v: Callable[[int], float | None] = lambda q: None
    places: tuple[tuple[float, ...], ...] = ((0, 0, 0),)  # of its sites, along its own axes

    @property
    def dimensions(self) -> int:
        return len(self.bonds[0].offset)

    @property
    def neighbours(self) -> int:
        return 2 * len(self.bonds) // self.sites

    @property
    def is_grid(self) -> bool:
        """Whether the sites are the points of an array, each joined to the next along each axis.

        Any further bond has to be one of `_grid`'s, as the grid's kernels can follow no other.
        """
        axes, steps = (_grid(self.dimensions, most_axes) for most_axes in (1, self.dimensions))
        return self.sites == 1 and self.bonds[: len(axes)] == axes and set(self.bonds) <= set(steps)


def _grid(dimensions: int, most_axes: int) -> tuple[Bond, ...]:
    """One of each two opposite steps that move along at most so many axes. Plain steps first."""
    steps = [
        step[::-1]
        for step in itertools.product((0, 1, -1), repeat=dimensions)
        if step > (0,) * dimensions and sum(map(abs, step)) <= most_axes
    ]
    return tuple(Bond(0, 0, step) for step in sorted(steps, key=lambda step: sum(map(abs, step))))


def _positive_root(*coefficients: float) -> float:
    import numpy as np  # not at the top, since `nesa --help` lists these lattices

    return float(np.roots(coefficients).real.max())


UNIT_CELLS = {
    "square": UnitCell(1, _grid(2, most_axes=1), 3, critical_v=math.sqrt),
    "triangular": UnitCell(
        1,
        (*_grid(2, most_axes=1), Bond(0, 0, (1, 1))),
        3,
        critical_v=lambda q: _positive_root(1, 3, 0, -q),
    ),
    "honeycomb": UnitCell(
        2,
        (Bond(0, 1, (0, 0)), Bond(1, 0, (1, 0)), Bond(1, 0, (0, 1))),
        2,
        side=math.sqrt(3),
        critical_v=lambda q: _positive_root(1, 0, -3 * q, -q * q),
        places=((0, 0), (1 / 3, 1 / 3)),
    ),
    "kagome": UnitCell(
        3,
        (
            *(Bond(0, 1, (0, 0)), Bond(0, 2, (0, 0)), Bond(1, 2, (0, 0))),
            *(Bond(1, 0, (1, 0)), Bond(2, 0, (0, 1)), Bond(1, 2, (1, -1))),
        ),
        2,
        side=2.0,
        critical_v=lambda q: math.sqrt(3 + 2 * math.sqrt(3)) - 1 if q == 2 else None,
        places=((0, 0), (1 / 2, 0), (0, 1 / 2)),
    ),
    "cubic": UnitCell(1, _grid(3, most_axes=1), 3),
    # The same sites with more neighbours, whose number follows the dash.
    "square-8": UnitCell(1, _grid(2, most_axes=2), 3),
    "cubic-18": UnitCell(1, _grid(3, most_axes=2), 3),
    "cubic-26": UnitCell(1, _grid(3, most_axes=3), 3),
}
LATTICE_NAMES = tuple(name for name in UNIT_CELLS if "-" not in name)
