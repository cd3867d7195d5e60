"""Common patterns of couplings, to give to `Potts`."""

from .model.couplings import by_axis, by_distance, random_bonds

__all__ = ["by_axis", "by_distance", "random_bonds"]
