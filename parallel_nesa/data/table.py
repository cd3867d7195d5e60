"""Results as named columns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


class Table(dict[str, np.ndarray]):
    """A dict of equally long NumPy arrays. NaN stands for a value that does not exist."""

    def rows(self) -> list[dict[str, Any]]:
        """The rows as plain Python values, with None for what is not finite."""
        columns = [map(plain, column.tolist()) for column in self.values()]
        return [dict(zip(self, row, strict=True)) for row in zip(*columns, strict=True)]


def with_errors(values: Mapping[str, Any], errors: Mapping[str, Any]) -> dict[str, Any]:
    """Each value followed by its `_err` twin."""
    return {
        name + suffix: source[name]
        for name in values
        for suffix, source in (("", values), ("_err", errors))
    }


def plain(value: Any) -> Any:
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
