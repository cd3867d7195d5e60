"""ln Z on a small and a large lattice, the energy against MUCA, and the entropy."""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa import exact
from parallel_nesa.api.run import Run
from parallel_nesa.api.workbench import format_duration
from parallel_nesa.model.temperatures import Temperatures
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts, Table

from .experiments import Experiment, Lab, Muca, Nested, Scan
from .outcome import Outcome, Verdict, addition, canvas, compare


class _Runs(NamedTuple):
    small: Nested
    large: Nested
    scan: Scan
    energy: Nested
    baseline: Muca
    ising: Nested
    potts: Nested


def _runs(preset: str) -> _Runs:
    default = Nested.default
    if preset == "quick":
        entropy = default(16, 2), default(16, 10)
        large = Nested(48, 10, 2, 1, 1, 4)
        return _Runs(
            default(16, 10), large, Scan(48, 10, 0.5), default(12, 10), Muca(12, 10, 64), *entropy
        )
    if preset == "workstation":
        entropy = default(64, 2, walkers=4), default(64, 10, walkers=4)
        large = Nested(512, 10, 2, 1, 1, 4)
        return _Runs(
            default(16, 10, walkers=100),
            large,
            Scan(512, 10, 2),
            default(20, 10),
            Muca(20, 10, 256),
            *entropy,
        )
    entropy = default(64, 2, walkers=512, replicas=8), default(64, 10, walkers=512, replicas=8)
    small = default(16, 10, walkers=100)
    energy = default(20, 10, walkers=500)
    return _Runs(
        small, default(512, 10, walkers=2), Scan(512, 10, 0.5), energy, Muca(20, 10, 4096), *entropy
    )


def plan(preset: str) -> list[Experiment]:
    return list(_runs(preset))


def evaluate(preset: str, lab: Lab) -> Outcome:
    from parallel_nesa.plotting.details import draw_spins
    from parallel_nesa.plotting.style import band

    small, large, scan, energy, baseline, ising, potts = map(lab.run, _runs(preset))
    figure, axes = canvas(2, 4)
    rows: list[Facts] = []

    def curve(
        panel: int, run: Run, name: str, betas: Temperatures, estimator: str | None = None
    ) -> Table:
        table = run.thermodynamics(betas, estimator=estimator)
        side = run.model.lattice.shape[0]
        scale = side**2 if name == "ln_z" else 1
        method = estimator or ("scan" if run is scan else run.estimators[0])
        label = f"{side}², q={run.model.q}, {method}"
        band(axes[panel], table["beta"], table[name] / scale, table[f"{name}_err"] / scale, label)
        axes[panel].set(xlabel=r"$\beta$", ylabel=r"$\ln Z/N$" if name == "ln_z" else name)
        axes[panel].legend(frameon=False, fontsize=8)
        rows.extend(
            {"side": side, "q": run.model.q, "estimator": method, **r} for r in table.rows()
        )
        return table

    for panel, run in enumerate((small, large)):
        for estimator in run.estimators:
            curve(panel, run, "ln_z", "0.7:2.5:91", estimator)
    curve(1, scan, "ln_z", "0.7:2.5:91")
    ours, theirs = (curve(2, run, "energy", "1.3:1.55:101") for run in (energy, baseline))
    apart = np.abs(ours["energy"] - theirs["energy"]) / np.hypot(
        ours["energy_err"], theirs["energy_err"]
    )
    spins = iter(axes[4:])
    jumps = []
    for run in (ising, potts):
        curve(3, run, "entropy", run.beta_grid(1 / 60))
        near = run.thermodynamics(exact.critical_beta(run.model.q) / np.array([0.99, 1.01]))
        jumps.append(float(np.diff(near["entropy"])[0]))
        for beta, name in zip(near["beta"], ("0.99", "1.01"), strict=True):
            draw_spins(panel_axes := next(spins), run.model, run.snapshot(beta))
            panel_axes.set_title(f"q={run.model.q} at {name} $T_c$", size=10)

    known = exact.baxter(10)
    verdicts = [
        *_against_baxter(large, scan),
        compare(
            f"energy at {energy.model.lattice.shape[0]}² against MUCA",
            "“agree excellently”",
            f"at most {apart.max():.1f} errors apart",
            apart.max() < 4,
        ),
        compare(
            f"rise of the entropy from 0.99 to 1.01 T_c at {potts.model.lattice.shape[0]}²",
            "a jump at q=10 only",
            f"{jumps[0]:.2f} at q=2, {jumps[1]:.2f} at q=10; Baxter's jump is "
            f"{known.beta * known.latent_heat:.2f}",
            jumps[1] > 5 * jumps[0],
        ),
    ]
    return Outcome(rows, verdicts, figure)


def _against_baxter(run: Run, scan: Run) -> list[Verdict]:
    """Each of the q + 1 phases that coexist at β_c adds the same to Z."""
    side = run.model.lattice.shape[0]
    info = run.info()
    known = exact.baxter(10).ln_z * side**2 + math.log(11)
    case = f"{side}², K={info['walkers']}, sweeps={info['sweeps']}, {info['replicas']} replicas"
    verdicts = []
    for estimator in ("shrinkage", "ladder"):
        table = run.thermodynamics("critical", estimator=estimator)
        value = table["ln_z"][0]
        error = table["ln_z_err"][0]
        claim = f"ln Z(β_c) by {estimator}; {case}"
        agrees = abs(value - known) < 3 * error
        verdicts.append(compare(claim, f"exact: {known:.2f}", with_error(value, error), agrees))
    closure = run.closure()
    verdicts.append(addition("closure of that run", with_error(closure.value, closure.error)))
    table = scan.thermodynamics("critical")
    value = table["ln_z"][0]
    error = table["ln_z_err"][0]
    seconds = [format_duration(one.info()["cpu_seconds"]) for one in (scan, run)]
    claim = "ln Z(β_c) by the scan, in {} of CPU against {}".format(*seconds)
    agrees = abs(value - known) < 3 * error
    return [*verdicts, compare(claim, f"exact: {known:.2f}", with_error(value, error), agrees)]
