"""The step of nested sampling."""
