"""Several sizes of one model."""

import math
from collections.abc import Sequence

from parallel_nesa.errors import InputError

from .lattice import Lattice
from .potts import Potts


def side_of(lattice: Lattice) -> int:
    """L: the longest side, in unit cells."""
    return max(lattice.shape)


def require_sizes_of_one_model(models: Sequence[Potts]) -> None:
    lattices = [model.lattice for model in models]
    kinds = {(model.lattice.name, model.lattice.periodic, model.q) for model in models}
    is_regular = all(one.shape and one.mask is None for one in lattices)
    is_regular &= all(model.is_plain for model in models)
    if len(kinds) > 1 or not is_regular or len({one.n_sites for one in lattices}) < 2:
        raise InputError(
            "scaling is of one regular lattice and q, with no field or couplings; give two or more "
            "sizes of it"
        )
    if len({_proportions(one) for one in lattices}) > 1:
        raise InputError(
            f"the sides of {' and '.join(sorted({one.label for one in lattices}))} are not in the "
            "same proportions; give sizes of one shape"
        )


def _proportions(lattice: Lattice) -> tuple[int, ...]:
    return tuple(side // math.gcd(*lattice.shape) for side in sorted(lattice.shape))
