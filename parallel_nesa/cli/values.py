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
