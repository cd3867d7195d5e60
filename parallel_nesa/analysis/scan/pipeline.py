"""The steps of a scan's analysis in their order: measure, interpolate, climb, close, errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from parallel_nesa.analysis.estimate import Estimate, Variants
from parallel_nesa.analysis.spectrum import Counts, Spectrum
from parallel_nesa.model.marks import ScanLadder
from parallel_nesa.records.scan import ScanRecord

from .climbing import Climb, climb_and_close, share_of_miss
from .curves import ENERGY_CURVES, LN_SHARE, VARIANCE, means_of
from .interpolating import Pool, up_to_the_top
from .measuring import measure
from .mesh import Mesh
from .resolution import Unresolved, find_unresolved
from .variants import Changes, NoiseChanges, grid_changes, lag_changes

# Of the weight of the likeliest level: four standard deviations of D.
_UNSEEN = 3e-4


@dataclass(frozen=True)
class ErrorKind:
    """The variants of one kind of error: how their curves differ, and their ladders."""

    changes: Changes
    climbs: Climb


@dataclass(frozen=True)
class ScanResult:
    ladder: ScanLadder
    mesh: Mesh
    pool: Pool
    curves: np.ndarray  # curve, D of the mesh
    best: Climb
    share_of_miss: np.ndarray
    summed_lag: np.ndarray  # in ln G
    unresolved: Unresolved
    noise: ErrorKind
    grid: ErrorKind
    lag: ErrorKind

    @property
    def spectrum(self) -> Spectrum:
        return self._spectrum(self.best.ln_g, self.curves)

    def is_in_use(self, levels: np.ndarray) -> np.ndarray:
        """Whether some β within the ladder's reach sees each level, or the one below it."""
        if self.ladder.is_closed:
            return np.ones(len(levels), dtype=bool)
        _, window, probability = self.spectrum.distribution(self.ladder.beta_max)
        highest = self.mesh.levels[window][probability > _UNSEEN * probability.max()][-1]
        return np.append(True, levels[:-1] <= highest)

    def estimate(self) -> Estimate:
        kinds = (kind for kind in (self.noise, self.grid, self.lag) if len(kind.changes))
        variants = [Variants(partial(self._spectra, kind), mean_square) for kind in kinds]
        return Estimate(self.spectrum, variants)

    def _spectra(self, kind: ErrorKind) -> Iterator[Spectrum]:
        for variant, ln_g in enumerate(kind.climbs.ln_g):
            yield self._spectrum(ln_g, self.curves + kind.changes[variant, :])

    def _spectrum(self, ln_g: np.ndarray, curves: np.ndarray) -> Spectrum:
        model = self.ladder.model
        levels = self.mesh.levels
        widths = self.mesh.widths
        counts = Counts(ln_g + np.log(widths), self.ladder, levels, widths)
        return Spectrum(model, counts, means_of(curves, self.ladder.room(levels), model))


def analyse(records: Sequence[ScanRecord]) -> ScanResult:
    ladder = records[0].ladder
    has_waves = all(record.settings.correlation_length for record in records)
    scans = [measure(record, ladder, has_waves) for record in records]

    mesh = Mesh.up_to(ladder.top)
    pool = Pool(scans, mesh.levels)
    curves, noise, unresolved = _interpolate(pool, mesh, ladder)
    if len(scans) > 1:
        # What one grid is known to miss may drown in the noise of the others, but is still there.
        alone = (_interpolate(Pool([scan], mesh.levels), mesh, ladder) for scan in scans)
        unresolved = unresolved.at_least(pool.mean(own.on_mesh for _, _, own in alone))
    lag = pool.linear(scan.lag for scan in scans)

    shares = share_of_miss(mesh, _variance_of_ln_g(pool, unresolved), lag[LN_SHARE])
    climb = partial(climb_and_close, ladder, mesh, share_of_miss=shares)

    def kind_of_error(changes: Changes) -> ErrorKind:
        return ErrorKind(changes, climb(curves[LN_SHARE] + changes[:, LN_SHARE]))

    return ScanResult(
        ladder=ladder,
        mesh=mesh,
        pool=pool,
        curves=curves,
        best=climb(curves[LN_SHARE]),
        share_of_miss=shares,
        summed_lag=mesh.summed(lag[LN_SHARE]),
        unresolved=unresolved,
        noise=kind_of_error(noise),
        grid=kind_of_error(grid_changes(unresolved)),
        lag=kind_of_error(lag_changes(lag, mesh, ladder.is_closed)),
    )


def mean_square(changes: np.ndarray) -> np.ndarray:
    """Over the first axis, and 0 if that is empty."""
    return np.asarray(np.sum(changes**2, axis=0) / max(1, len(changes)))


def _interpolate(
    pool: Pool, mesh: Mesh, ladder: ScanLadder
) -> tuple[np.ndarray, NoiseChanges, Unresolved]:
    """The curves on the mesh, their noise, and what the grid leaves open."""
    curves = pool.smooth(up_to_the_top(scan, scan.curves) for scan in pool.scans)
    curves[VARIANCE] = np.maximum(curves[VARIANCE], 0)  # a spline overshoots beside a peak
    noise = NoiseChanges(pool)
    noisy = curves[ENERGY_CURVES] + noise[:, ENERGY_CURVES]
    return curves, noise, find_unresolved(pool, mesh, curves, noisy, ladder)


def _variance_of_ln_g(pool: Pool, unresolved: Unresolved) -> np.ndarray:
    """What each D adds through noise and the grid: an error in ln s holds over its whole width."""
    noise = (scan.errors[LN_SHARE] ** 2 * scan.widths for scan in pool.scans)
    grid = unresolved.on_mesh[LN_SHARE] ** 2 * np.diff(unresolved.bounds)[unresolved.interval]
    return np.asarray(pool.linear(noise, are_variances=True) + grid)
