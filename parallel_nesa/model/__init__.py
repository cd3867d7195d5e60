"""The Potts model: its lattices, its ladder, its observables and its exact results."""
