"""Clusters, the sweep, and what is measured on the spins."""
