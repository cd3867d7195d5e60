"""The moves of a model with a field or unequal couplings, on any graph."""
