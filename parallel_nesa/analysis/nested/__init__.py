"""The two estimators of nested sampling, and its diagnostics."""
