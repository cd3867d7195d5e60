"""The rows of a text table, whatever its encoding, line ends, separator and comments."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from parallel_nesa.errors import InputError

MAX_BYTES = 2**28

# UTF-32 first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN_PAIR = re.compile(r"(\d+)(?:[ \t]+|[,;])(\d+)", re.ASCII)
_COMMENT = re.compile(r"""^["']?(#|%|//).*|\s(#|//).*""")
_FAILED_CELL = re.compile(r'\s*"?(#(N/A|[A-Z/0]+[!?]))"?[,;\t|]')
_ATTRIBUTES = re.compile(r"""["']?(\{.*\})["']?$""")
_GROUP = r""""[^"]*"|\([^()]*\)"""  # a quoted name, or a tuple as networkx names grid sites
_TOKEN = re.compile(rf"{_GROUP}|\S+")
_SEPARATORS = "\t;,|"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def error(self, path: Path, message: str) -> InputError:
        return InputError(f"{path}, line {self.line}: {message}")


def read_rows(path: Path) -> Iterator[Row]:
    """The rows that have any content."""
    text = _read_text(path)
    for number, match in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|$)", text), start=1):
        line = match[1]
        if pair := _PLAIN_PAIR.fullmatch(line):
            yield Row(number, [pair[1], pair[2]])
        elif line.lower().startswith("%%matrixmarket"):
            raise Row(number, []).error(path, "this is a matrix; keep only its two index columns")
        elif failed := _FAILED_CELL.match(line):  # would pass for a comment
            raise Row(number, []).error(
                path, f"{failed[1]} is a spreadsheet's error; mend the cell"
            )
        elif not line.lower().startswith("sep=") and (cells := _split(line)):
            yield Row(number, cells)


def _read_text(path: Path) -> str:
    too_large = InputError(
        f"{path} is past the limit of {MAX_BYTES >> 20} MiB; use a smaller graph"
    )
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > MAX_BYTES:
        raise too_large
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # Labels are only compared, so the bytes of an unknown code page can stand for themselves.
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not plain text; save it as CSV in UTF-8")
    return re.sub("[\ufeff\u200b\x1a]", "", unicodedata.normalize("NFKC", text))


def _split(line: str) -> list[str]:
    attributes = _ATTRIBUTES.search(line.rstrip())
    if attributes and not _COMMENT.search(line[: attributes.start()].lstrip()):
        return [*_split(line[: attributes.start()]), attributes[1]]
    line = _COMMENT.sub("", line.strip(" "))
    if not line.strip(f" {_SEPARATORS}") or line.lstrip().startswith("#"):
        return []
    bare = re.sub(_GROUP, "", line.strip())
    separator = next((mark for mark in _SEPARATORS if mark in bare), None)
    if separator is None:
        cells = [token.strip('"') for token in _TOKEN.findall(line)]
    else:
        cells = next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
