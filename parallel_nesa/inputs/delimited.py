"""The rows of a text table. Its separator, and what # means in it, are settled once."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .source import Source

BLANKS = " "  # as a separator: any run of spaces and tabs
# How pandas and R head the column that numbers the rows.
INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?")
_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 1000

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_PLAIN_PAIR = re.compile(r"(\d+)(?:[ \t]+| *[,;|] *)(\d+)", re.ASCII)
_NO_ROW = re.compile(r"""[\s;,|]*$|\s*["']?(#|%|//|sep=)""", re.IGNORECASE)
# Spreadsheets also quote comments, but those fill one cell or have a space after the sign.
_QUOTED_NAME = re.compile(r'\s*"(#|%|//)(?!\s)[^"]*"[\s;,|]+"?[^\s;,|"]')
_FAILED_CELL = re.compile(r'\s*"?(#(N/A|[A-Z/0]+[!?]))"?[,;\t|]')
# One cell although csv does not know it: in single quotes, or a tuple or dict of networkx's.
_GROUP = r"(?<!\w)'[^']*'(?!\w)|\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{.*\}"
_HAS_GROUP = re.compile(r"['(\[{]")
_ENCLOSED = re.compile(rf'"[^"]*"|{_GROUP}')
_REMARK = re.compile(rf"{_ENCLOSED.pattern}|\s(?P<remark>(#|//).*)")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""  # as written, up to any comment
    remark: str = ""  # that comment


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    return float(cell.replace(",", "."))


def starts_with_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and is_number(cells[0]) and is_number(cells[1])


class Table:
    """Rows are made as they are asked for, since a large file's would not fit in memory."""

    def __init__(self, source: Source) -> None:
        self.source = source
        content = (
            line.strip()
            for _, line in source.lines()
            if not _NO_ROW.match(line) or _QUOTED_NAME.match(line)
        )
        lines = list(islice(content, _SAMPLE_LINES)) or [""]
        with source.read_as("table"):
            self.separator = _choose_separator(lines)
            rows = [self.split(_cut_remark(line)[0]) for line in lines]
            self._width = 2 if self.separator == BLANKS else max(2, *map(len, rows))
            self._has_names = not starts_with_numbers(rows[-1])
            self._has_remarks = not any(map(self._needs_remark, lines[1:]))  # clear of a title
        self.sample = list(islice(self.rows(), _SAMPLE_LINES))

    def rows(self) -> Iterator[Row]:
        for number, line in self.source.lines():
            if self._width == 2 and (pair := _PLAIN_PAIR.fullmatch(line)):  # whatever separates
                yield Row(number, [pair[1], pair[2]], line)
            elif failed := _FAILED_CELL.match(line):  # would pass for a comment
                raise self.source.error(f"{failed[1]} is a spreadsheet's error; mend it", number)
            elif not _NO_ROW.match(line) or (self._has_names and _QUOTED_NAME.match(line)):
                text, remark = _cut_remark(line) if self._has_remarks else (line, "")
                cells = self.split(text)
                while self.separator == "\t" and len(cells) > self._width and not cells[0]:
                    del cells[0]  # an indent
                if cells:
                    yield Row(number, cells, text, remark)

    def split(self, text: str) -> list[str]:
        try:
            return _split(text, self.separator)
        except csv.Error:
            raise self.source.error("a cell is too long for a table; check the file") from None

    def _needs_remark(self, line: str) -> bool:
        """Whether the row is complete only with what follows a #. A weight may be left out."""
        before = len(self.split(_cut_remark(line)[0]))
        return before < self._width == len(self.split(line)) and (before, self._width) != (2, 3)


def _choose_separator(lines: list[str]) -> str:
    lines = [re.sub(r"\s+\{['}].*", "", _without_plain_remark(line)) for line in lines]
    body = len(lines) // 2  # from here on, clear of any title
    for mark in _SEPARATORS + BLANKS:
        if all(starts_with_numbers(_split(line, mark)) for line in lines[body:]):
            break
    else:
        bare = [_ENCLOSED.sub("x", line) for line in lines]
        has = {mark: [mark in line for line in bare] for mark in _SEPARATORS}
        mark = max(has, key=lambda mark: (sum(has[mark][body:]), sum(has[mark])))
        is_usual = all(has[mark][body:]) or 2 * sum(has[mark]) >= len(lines)
        if not is_usual or _is_inside_names(mark, lines[body:]):
            return BLANKS
    tabbed = [line for line in lines if "\t" in line]
    if mark == "\t" and len(tabbed) < len(lines):  # spaces may stand for tabs, if no cell has any
        return BLANKS if all(_split(t, "\t") == _split(t, BLANKS) for t in tabbed) else mark
    return mark


def _without_plain_remark(line: str) -> str:
    """A # after a single word, as in `spin #1,hub`, may well come before the separator."""
    text = _cut_remark(line)[0].strip()
    return text if re.search(r"[\s;,|]", text) else line


def _is_inside_names(mark: str, lines: list[str]) -> bool:
    """As in `x,1 y,1` over `y,1 z,2`, where the same word stands first and second."""
    pairs = [line.split() for line in lines]
    if not all(len(pair) == 2 and all(mark in word[1:-1] for word in pair) for pair in pairs):
        return False
    return not {one for one, _ in pairs}.isdisjoint(other for _, other in pairs)


def _cut_remark(line: str) -> tuple[str, str]:
    if "#" in line or "//" in line:
        for match in _REMARK.finditer(line):
            if match["remark"]:
                return line[: match.start("remark")], match["remark"]
    return line, ""


def _split(text: str, separator: str) -> list[str]:
    if separator != "\t":
        text = text.replace("\t", " ").strip()
    if _HAS_GROUP.search(text):
        text = _quote_groups(text.rstrip(), separator)
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    if "'" not in text:
        return cells
    return [cell.strip("'") if cell.startswith("'") else cell for cell in cells]


def _quote_groups(text: str, separator: str) -> str:
    def quoted(match: re.Match[str]) -> str:
        return match[1] + '"' + match[2].replace('"', '""') + '"' if match[2] else match[0]

    mark = re.escape(separator)
    text = re.sub(rf"(?<![ {mark}]) +(?=\{{['}}])", separator, text, count=1)  # as in `a,b {}`
    return re.sub(rf'"[^"]*"|(^|{mark}) *({_GROUP})(?= *(?:{mark}|$))', quoted, text)
