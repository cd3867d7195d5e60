"""Readable ASCII in place of the symbols that a terminal's encoding lacks."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "nesa.spell_out"
_SPELLINGS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("“”", '"'),
    **{"²": "^2", "³": "^3", "⁴": "^4", "×": "x", "±": "+/-", "…": "...", "√": "sqrt", "′": "'"},
    **{"≤": "<=", "≥": ">=", "⟨": "<", "⟩": ">", "\N{COMBINING TILDE}": "~", "Σ": "sum"},
}


def spell_out_what_cannot_be_encoded() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    """What standard output will show, so that columns can be aligned."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(symbol: str) -> str:
    if (name := unicodedata.name(symbol, "")).startswith("GREEK SMALL LETTER "):
        return name.split()[-1].lower()
    return _SPELLINGS.get(symbol) or symbol.encode("ascii", "backslashreplace").decode()
