"""The rows of a text table. Its separator, and what # means in it, are settled once."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from .source import Source

BLANKS = " "  # as a separator: any run of spaces and tabs
_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 1000

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NEEDS_CARE = re.compile(r"""["'(\[{#%/]""")
_COMMENT_LINE = re.compile(r"""\s*(["']?)(#|%|//)(\s?)""")
# Spreadsheets also quote comments, but those fill one cell or have a space after the sign.
_QUOTED_NAME = re.compile(r"""\s*"(#|%|//)(?!\s)(?:[^"]|"")*+"[\s;,|]+"?[^\s;,|"]""")
_SEPARATOR_LINE = re.compile(r'"?sep=(.?)', re.IGNORECASE)
_FAILED_CELL = re.compile(r'\s*"?(#(N/A|[A-Z/0]+[!?]))"?[,;\t|]')


class Row(NamedTuple):
    line: int
    cells: list[str]
    remark: str = ""  # a comment that follows an unquoted name, and so may be part of it


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    return float(cell.replace(",", "."))


class Table:
    """Rows are made as they are asked for, since a large file's would not fit in memory."""

    def __init__(self, source: Source) -> None:
        self.source = source
        lines = [line for _, line in islice(source.lines(), _SAMPLE_LINES)]
        declared = next((found[1] for line in lines if (found := _SEPARATOR_LINE.match(line))), "")
        content = (
            line for _, line in source.lines() if _has_content(line) or _QUOTED_NAME.match(line)
        )
        lines = list(islice(content, _SAMPLE_LINES))
        self.separator = declared or _choose_separator(lines)
        self._has_remarks = not _marks_are_text(lines, self.separator)
        self._has_names = not lines or not _starts_with_numbers(lines[-1], self.separator)
        self.sample = list(islice(self.rows(), _SAMPLE_LINES))

    def rows(self) -> Iterator[Row]:
        for number, line in self.source.lines():
            if not _NEEDS_CARE.search(line) and line[:4].lower() != "sep=":
                cells, remark = _split_plain(line, self.separator), ""
            elif failed := _FAILED_CELL.match(line):  # would pass for a comment
                raise self.source.error(f"{failed[1]} is a spreadsheet's error; mend it", number)
            elif _has_content(line) or (self._has_names and _QUOTED_NAME.match(line)):
                cells, remark = _split(line, self.separator, self._has_remarks)
            else:
                continue
            if cells and (len(cells) > 1 or cells[0].strip(_SEPARATORS)):
                yield Row(number, cells, remark)

    def tight_comments(self) -> Iterator[Row]:
        """Lines such as `#word other`, split as if they were rows."""
        for number, line in self.source.lines():
            if (mark := _COMMENT_LINE.match(line)) and not mark[1] and not mark[3]:
                yield Row(number, _split(line, self.separator, remarks=False)[0])


def _has_content(line: str) -> bool:
    empty = not line.strip(BLANKS + _SEPARATORS)
    return not (empty or _COMMENT_LINE.match(line) or _SEPARATOR_LINE.match(line))


def _choose_separator(lines: list[str]) -> str:
    body = lines[len(lines) // 2 :]  # clear of any title
    for mark in _SEPARATORS + BLANKS:
        if all(_starts_with_numbers(line, mark) for line in body):
            return BLANKS if mark == "\t" and _tabs_are_blanks(lines) else mark

    def splits(mark: str, lines: list[str]) -> int:
        return sum(len(_split(line.strip(), mark, remarks=False)[0]) > 1 for line in lines)

    # A mark inside quotes, brackets or a comment separates nothing.
    bare = [re.sub(r""""[^"]*"|\([^()]*\)|\{.*\}|\s(#|//)\s.*""", "x", line) for line in lines]
    best = max(_SEPARATORS, key=lambda mark: (splits(mark, bare[-len(body) :]), splits(mark, bare)))
    if 2 * splits(best, bare) < len(lines) and splits(best, bare[-len(body) :]) < len(body):
        return BLANKS
    if best == "\t":
        return BLANKS if _tabs_are_blanks(lines) else best
    return BLANKS if _is_inside_names(best, body) else best


def _is_inside_names(mark: str, lines: list[str]) -> bool:
    """As in `x,1 y,1` over `y,1 z,2`, where the same word stands first and second."""
    pairs = [line.split() for line in lines]
    if not all(len(pair) == 2 and all(mark in word[1:-1] for word in pair) for pair in pairs):
        return False
    return not {one for one, _ in pairs}.isdisjoint(other for _, other in pairs)


def _tabs_are_blanks(lines: list[str]) -> bool:
    """Whether some lines have spaces where the others have tabs, and no cell holds a space."""
    tabbed = [line for line in lines if "\t" in line.strip()]
    spaced = [line for line in lines if "\t" not in line.strip()]
    if any(_split(line, "\t")[0] != _split(line, BLANKS)[0] for line in tabbed):
        return False
    widths = {len(_split(line, BLANKS)[0]) for line in tabbed}
    return any(len(_split(line, BLANKS)[0]) in widths for line in spaced)


def _starts_with_numbers(line: str, separator: str) -> bool:
    cells = _split(line.strip(), separator)[0]
    return len(cells) > 1 and is_number(cells[0]) and is_number(cells[1])


def _marks_are_text(lines: list[str], separator: str) -> bool:
    """Whether some line would lose a cell that it needs if its # began a comment."""
    whole = [len(_split(line, separator, remarks=False)[0]) for line in lines]
    usual = Counter(whole).most_common(1)[0][0] if lines else 0
    for line, width in zip(lines, whole, strict=True):
        cells, remark = _split(line, separator)
        if len(cells) < width == usual and (
            len(cells) < 2 or remark or (separator == "\t" and width > len(cells) + 1)
        ):
            return True
    return False


def _split_plain(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return line.split()
    return _trimmed([cell.strip() for cell in line.split(separator)])


def _split(line: str, separator: str, remarks: bool = True) -> tuple[list[str], str]:
    """The cells, and the comment if it follows an unquoted name."""
    if not _NEEDS_CARE.search(line):
        return _split_plain(line, separator), ""
    cells: list[str] = []
    for match in _cell_pattern(separator, remarks).finditer(line.rstrip()):
        if match["double"] is not None:
            cells.append(match["double"].replace('""', '"').strip())
        else:
            cells.append((match["single"] or match["group"] or match["bare"] or "").strip())
        if match["remark"]:
            after_name = separator != BLANKS and match["bare"] and not is_number(cells[-1])
            tabbed = match["remark"].startswith("\t")
            return _trimmed(cells), match["remark"].strip() if after_name and not tabbed else ""
    return _trimmed(cells), ""


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


@cache
def _cell_pattern(separator: str, remarks: bool) -> re.Pattern[str]:
    between = r"\s" if separator == BLANKS else re.escape(separator)
    padding = "[ ]*+" if separator == "\t" else r"\s*+"
    remark = r"(?:(?<=\s)|\s+)(?:\#|//).*" if remarks else "(?!)"
    return re.compile(
        rf"""{padding}
        (?: "(?P<double>(?:[^"]|"")*+)"
          | '(?P<single>[^']*)'
          # networkx writes tuples and attributes without quotes
          | (?P<group> \((?:[^()]|\([^()]*\))*\) | \[[^\[\]]*\] | \{{.*\}} )
          | (?P<bare>[^{between}]*?)
        )
        (?: (?P<remark>{remark}) | [ ]*{between} | [ ]+(?=\{{(?:\}}|')) | $ )""",
        re.VERBOSE,
    )
