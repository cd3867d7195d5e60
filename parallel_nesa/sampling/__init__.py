"""The samplers, and everything that knows MPI."""
