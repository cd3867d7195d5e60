"""Writing the files that go beside runs, whole or not at all."""

from parallel_nesa.storage.output import check_output, replacing
from parallel_nesa.storage.text import write_csv

__all__ = ["check_output", "replacing", "write_csv"]
