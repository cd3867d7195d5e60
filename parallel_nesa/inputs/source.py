"""A user's file: unpacked within the size limit, and decoded once."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from parallel_nesa.errors import InputError

MAX_BYTES = 2**28

_PACKINGS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
# UTF-32 first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE = re.compile(r"(?!\Z)([^\r\n]*)(?:\r*\n|\r|\Z)")
_OTHER_SPACES = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
# Wide digits and signs are taken for plain ones only where there is no name.
_LINE_OF_NUMBERS = re.compile(r"(?<![^\r\n])[-+.,;|\t 0-9０-９－＋．，；]+(?![^\r\n])")


class Source:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.name = str(self.path)
        self.suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", self.path.name.lower())).suffix
        self.data = self._unpack(self._read())

    @cached_property
    def text(self) -> str:
        """Names stay as they are, but for the two spellings of an accent, and what is unseen."""
        text = self.decode()
        if text.isascii():
            return text.replace("\x1a", "")
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a]", "", text))
        text = re.sub(_OTHER_SPACES, " ", text)
        text = _LINE_OF_NUMBERS.sub(lambda line: unicodedata.normalize("NFKC", line[0]), text)
        # Beside any other separator, a wide comma is part of a name.
        return text if re.search(r"[,;|\t]|[^\s，] +[^\s，]", text) else text.replace("，", ",")

    def decode(self) -> str:
        data = self.data
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
        if encoding == "utf-8" and data[:2].count(0) == 1:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            # Labels are only compared, so the bytes of an unknown code page stand for themselves.
            text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
        except UnicodeDecodeError:
            text = "\0"
        if "\0" in text:
            if data.startswith(b"PK") or data[257:262] == b"ustar":
                raise self.error("a workbook or an archive is not plain text; save or unpack it")
            raise self.error("this is not plain text, nor a known format; save it as CSV in UTF-8")
        return text.strip("\ufeff\x1a")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, whatever the line ends."""
        return enumerate((match[1] for match in _LINE.finditer(self.text)), start=1)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    def check_bytes(self, size: int) -> None:
        if size > MAX_BYTES:
            raise self.error(f"its content is past the limit of {MAX_BYTES >> 20} MiB; use less")

    @contextmanager
    def read_as(self, kind: str) -> Iterator[None]:
        """For calls of libraries, which meet a bad file with exceptions of any type."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
            cause = " ".join(cause.split())[:160].rstrip(".") or "it ends too early"
            raise self.error(f"this is no valid {kind} ({cause}); write it again") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """For checks that do not know of the file: their refusals get its name."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    @staticmethod
    @contextmanager
    def quietly(library: str) -> Iterator[list[str]]:
        """Collect what a library would log, since a refusal is one line."""
        complaints: list[str] = []

        def collect(record: logging.LogRecord) -> bool:
            complaints.append(record.getMessage())
            return False

        logging.getLogger(library).addFilter(collect)
        try:
            yield complaints
        finally:
            logging.getLogger(library).removeFilter(collect)

    def _read(self) -> bytes:
        try:
            self.check_bytes(self.path.stat().st_size)
            with self.path.open("rb") as stream:
                data = stream.read(MAX_BYTES + 1)  # a pipe tells no size
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}; check the path") from None
        self.check_bytes(len(data))
        return data

    def _unpack(self, data: bytes) -> bytes:
        for signature, unpacker in _PACKINGS.items():
            if re.match(signature, data):
                try:
                    data = unpacker(io.BytesIO(data)).read(MAX_BYTES + 1)
                except (OSError, EOFError, zlib.error, lzma.LZMAError):
                    raise self.error("it is packed, but damaged or cut; fetch it again") from None
                self.check_bytes(len(data))
                break
        return data
