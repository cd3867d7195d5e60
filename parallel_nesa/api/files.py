"""Writing the files that go beside runs, whole or not at all."""

from parallel_nesa.storage.exports import write_csv
from parallel_nesa.storage.output import check_output, replacing

__all__ = ["check_output", "replacing", "write_csv"]
