"""The values of options, from the text that was typed."""

import argparse
import re


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def sides(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(side) for side in re.split("[xX×]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no size such as 32 or 16x32") from None


def label(text: str) -> float:
    """A number, or a colour such as 0xff8000."""
    try:
        return int(text, 16) if text.lower().startswith("0x") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no number, nor a colour like 0xff8000"
        ) from None
