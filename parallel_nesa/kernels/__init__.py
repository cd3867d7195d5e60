"""Compiled loops: random streams, clusters, bond draws and local updates. No I/O."""
