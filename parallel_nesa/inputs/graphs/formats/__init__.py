"""A module for each format of graph file. Each reads a `Source` into a `Network`."""
