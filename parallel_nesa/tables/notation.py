"""Numbers as physicists write them."""

import math


def with_error(value: float | None, error: float | None, digits: int = 7) -> str:
    """1.234(56) for 1.234 ± 0.056. Without an error, that many significant `digits`."""
    if value is None or not math.isfinite(value):
        return "-"
    if isinstance(value, int):
        return str(value)
    if error is None or not 1e-11 * max(abs(value), 1e-3) < error < math.inf:
        return f"{value:.{digits}g}"
    largest = max(abs(value), error)
    if largest < 1e-4:
        exponent = math.floor(math.log10(largest) + 1e-9)
        return f"{with_error(value / 10**exponent, error / 10**exponent)}e{exponent}"
    places = max(0, 1 - int(f"{error:.1e}".split("e")[1]))
    shown = f"{error:.1f}" if places == 1 else f"{error * 10**places:.0f}"
    return f"{value:.{places}f}({shown})"
