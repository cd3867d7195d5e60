"""Rows as CSV, arrays as .npy or NIfTI, and dead walkers as PolyChord writes them."""

import csv
import gzip
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from parallel_nesa.tables.table import Facts, Table

from .output import check_output, replacing

_ROWS_AT_ONCE = 2**14
_LN_ZERO = -1e30  # PolyChord's ln L of a walker born of the prior


def write_csv(rows: Sequence[Facts], stream: TextIO, header: bool = True) -> None:
    """Rows may have different columns. What one lacks, or has as None, is left empty."""
    names = list({name: None for row in rows for name in row})
    writer = csv.DictWriter(stream, names, lineterminator="\n")
    if header:
        writer.writeheader()
    writer.writerows(rows)


def save_table(table: Table, path: Path, force: bool) -> None:
    check_output(path, force)
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as stream:
        for start in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            part = Table({name: one[start : start + _ROWS_AT_ONCE] for name, one in table.items()})
            write_csv(part.rows(), stream, header=start == 0)


def save_array(array: np.ndarray, path: Path, force: bool, affine: np.ndarray | None) -> None:
    """As NIfTI if there is an affine, and else as .npy."""
    check_output(path, force)
    with replacing(path) as partial, partial.open("wb") as stream:
        if affine is None:
            np.save(stream, array)
            return
        import nibabel

        voxels = array.astype(np.float32) if array.dtype.kind == "f" else array
        content = nibabel.Nifti1Image(voxels, affine).to_bytes()
        stream.write(gzip.compress(content, 1) if path.suffix.lower() == ".gz" else content)


def save_polychord(
    root: Path, bonds: np.ndarray, ln_l: np.ndarray, birth: np.ndarray, force: bool
) -> list[Path]:
    samples, names = (Path(f"{root}{end}") for end in ("_dead-birth.txt", ".paramnames"))
    check_output(samples, force)
    check_output(names, force)
    with replacing(samples) as partial:
        np.savetxt(partial, np.column_stack([bonds, ln_l, np.fmax(birth, _LN_ZERO)]), fmt="%.17g")
    with replacing(names) as partial:
        partial.write_text("D D\n")
    return [samples, names]
