"""Results as named columns."""

import math
import shutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from parallel_nesa.errors import NesaError

from .layout import as_html, text_blocks

if TYPE_CHECKING:
    import pandas

_ROWS_SHOWN = 10

# Named values as JSON has them: numbers, text, None, and lists and dicts of those.
Facts = dict[str, Any]
Value = TypeVar("Value")


class Table(dict[str, np.ndarray]):
    """A dict of equally long NumPy arrays. NaN stands for a value that does not exist.

    It prints 1.234 ± 0.056 as 1.234(56), and of a long table only the first and last rows.
    """

    def __repr__(self) -> str:
        if not self:
            return "Table()"
        rows = len(next(iter(self.values())))
        blocks = text_blocks(self, shutil.get_terminal_size((100, 0)).columns, _ROWS_SHOWN)
        return "\n\n".join(blocks) + f"\n({rows} rows)" * (rows > _ROWS_SHOWN)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would print any dict as one

    def _repr_html_(self) -> str:
        return as_html(self, 2 * _ROWS_SHOWN)

    def to_pandas(self) -> "pandas.DataFrame":
        """The same columns as a data frame.

        Returns
        -------
        pandas.DataFrame
        """
        try:
            import pandas
        except ImportError:
            raise NesaError("pandas is not installed; get it with: pip install pandas") from None
        return pandas.DataFrame(dict(self))

    def rows(self) -> list[Facts]:
        """The rows as plain Python values, with None for what is not finite.

        Returns
        -------
        list of dict
        """
        columns = [map(plain, column.tolist()) for column in self.values()]
        return [dict(zip(self, row, strict=True)) for row in zip(*columns, strict=True)]


def with_errors(values: Mapping[str, Value], errors: Mapping[str, Value]) -> dict[str, Value]:
    """Each value followed by its `_err` twin."""
    return {
        name + suffix: source[name]
        for name in values
        for suffix, source in (("", values), ("_err", errors))
    }


def plain(value: object) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
