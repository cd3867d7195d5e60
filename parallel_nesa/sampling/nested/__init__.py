"""Parallel nested sampling."""
