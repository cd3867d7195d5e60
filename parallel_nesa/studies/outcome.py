"""What a study finds."""

from typing import TYPE_CHECKING, NamedTuple

from parallel_nesa.tables.table import Facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Verdict(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str


class Outcome(NamedTuple):
    rows: list[Facts]
    verdicts: list[Verdict]
    figure: "Figure"


def compare(claim: str, paper: str, ours: str, agrees: bool) -> Verdict:
    return Verdict(claim, paper, ours, "agrees" if agrees else "**differs**")


def addition(claim: str, ours: str) -> Verdict:
    """A finding on which the paper is silent."""
    return Verdict(claim, "–", ours, "new")


def canvas(rows: int, columns: int) -> tuple["Figure", list["Axes"]]:
    """Panels to draw on. Only rank 0 gets this far, so only it loads matplotlib."""
    from parallel_nesa.plotting.style import panels

    return panels(rows, columns, height=3.1)
