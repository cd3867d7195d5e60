"""The public functions and classes. They join sampling, storage and analysis."""
