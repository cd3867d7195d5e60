"""Figures of hidden Potts models: the evidence of candidates, and labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from parallel_nesa.api.evidence import Evidence
from parallel_nesa.api.marginals import NO_SITE, Marginals

from .style import band, legend_above, panels


def draw_evidence(candidates: Sequence[Evidence], names: Sequence[str]) -> Figure:
    figure, (curves, totals) = panels(1, 2, height=3.4)
    best = max(one.summary["ln_evidence_flat"] for one in candidates)
    for one, name in zip(candidates, names, strict=True):
        facts = one.summary
        band(
            curves,
            one["beta"],
            one["ln_evidence"],
            one["ln_evidence_err"],
            f"q={facts['q']}: {name}",
        )
        colour = curves.lines[-1].get_color()
        curves.plot(facts["best_beta"], facts["ln_evidence_at_best"], "o", color=colour, ms=4)
        below = facts["ln_evidence_flat"] - best
        totals.errorbar(facts["q"], below, facts["ln_evidence_flat_err"], fmt="o", color=colour)
    curves.set(xlabel=r"$\beta$", ylabel=r"$\ln p(y \mid \beta)$")
    totals.set(xlabel="$q$", ylabel=r"$\ln p(y)$ with $\beta$ flat, less the best")
    totals.set_xticks(sorted({one.summary["q"] for one in candidates}))
    legend_above(figure)
    return figure


def draw_labels(found: Marginals) -> Figure:
    """The likeliest labels and their chances. Of a volume, the middle slice of its last axis."""
    figure, (left, right) = panels(1, 2, height=3.2)
    q = found.model.q
    palette, top = ("tab10", 9.5) if q <= 10 else ("turbo", q - 0.5)
    chance = found.shaped(found.probability.max(axis=1))
    views: list[tuple[Axes, np.ndarray, dict[str, Any], str]] = [
        (left, found.labels, {"cmap": palette, "vmin": -0.5, "vmax": top}, "likeliest label"),
        (right, chance, {"cmap": "viridis", "vmin": 1 / q, "vmax": 1}, "its probability"),
    ]
    drawn: ScalarMappable
    for axes, values, style, title in views:
        if (places := found.model.lattice.positions) is not None:
            drawn = axes.scatter(
                places[:, 0], places[:, 1], c=values, s=2e4 / len(places), lw=0, **style
            )
        else:
            shown = np.ma.masked_where(found.labels == NO_SITE, values)
            shown = shown[..., shown.shape[-1] // 2] if shown.ndim == 3 else shown
            drawn = axes.imshow(shown, interpolation="nearest", **style)
        axes.set(title=title, aspect="equal")
    figure.colorbar(drawn, ax=right)
    return figure
