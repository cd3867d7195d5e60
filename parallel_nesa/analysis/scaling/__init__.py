"""Finite-size scaling: from runs of several sizes to the transition of the infinite lattice."""
