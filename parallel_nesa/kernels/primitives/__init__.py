"""Bits, vectors and random streams, and the way in which kernels are compiled."""
