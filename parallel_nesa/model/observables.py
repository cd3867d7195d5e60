"""Every observable, declared once: what a sweep measures, and the columns that follow from it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .potts import Potts
from .waves import wave_number


class SpinAverage(NamedTuple):
    """The mean of a power of one of the MEASUREMENTS."""

    name: str
    measurement: str
    power: int


# Numbers from 0 to 1, in the order in which `kernels.moves.measure.measure_spins` returns them.
MEASUREMENTS = ("m",)  # |Σ exp(2πi s/q)|/N
# Run files store their sums in this order, so add new ones at the end.
SPIN_AVERAGES = (SpinAverage("m", "m", 1), SpinAverage("m2", "m", 2), SpinAverage("m4", "m", 4))

# The rows of every array of means.
AVERAGES = ("H", "H2", *(average.name for average in SPIN_AVERAGES))
ENERGY, ENERGY_SQUARED, FIRST_SPIN_AVERAGE = range(3)
# What a model with a field or couplings has after those: Σ f, and the share of the favoured colour.
FIELD_AVERAGES = ("F", "favoured")
# What the plain model may have there instead: m² with the phase of the lattice's longest wave.
WAVE_AVERAGES = ("m2_of_wave",)


class Ensemble(dict[str, np.ndarray]):
    """The canonical AVERAGES by name, with ln Z, at each of several β."""

    def __init__(self, beta: np.ndarray, model: Potts, ln_z: np.ndarray, means: np.ndarray) -> None:
        names = AVERAGES + (WAVE_AVERAGES if model.is_plain else FIELD_AVERAGES)
        super().__init__(zip(names, means, strict=False))
        self.beta = beta
        self.lattice = model.lattice
        self.sites = model.lattice.n_sites
        self.total_coupling = model.total_coupling
        self.ln_z = ln_z
        self.temperature = temperatures_of(beta)

    def variance(self, value: str, square: str) -> np.ndarray:
        return np.asarray(np.maximum(self[square] - self[value] ** 2, 0))


class Flip(NamedTuple):
    """What one spin, flipped out of the ground state for a `share` of the time, changes."""

    share: np.ndarray
    beta: np.ndarray
    sites: int
    energy: float
    m: float
    ln_z: np.ndarray


class Column(NamedTuple):
    name: str
    value: Callable[[Ensemble], np.ndarray]
    # The least error when it is too cold for any flipped spin to have been seen.
    least_error: Callable[[Flip], np.ndarray]


COLUMNS = (
    Column("ln_z", lambda at: at.ln_z, lambda flip: flip.ln_z),
    Column(
        "free_energy",
        lambda at: -at.ln_z * at.temperature / at.sites,
        lambda flip: flip.ln_z * temperatures_of(flip.beta) / flip.sites,
    ),
    Column(
        "energy", lambda at: at["H"] / at.sites, lambda flip: flip.share * flip.energy / flip.sites
    ),
    Column(
        "entropy",
        lambda at: (at.ln_z + at.beta * at["H"] - at.get("F", 0)) / at.sites,
        lambda flip: flip.share * flip.beta * flip.energy / flip.sites,
    ),
    Column(
        "heat_capacity",
        lambda at: at.beta**2 * at.variance("H", "H2") / at.sites,
        lambda flip: flip.share * (flip.beta * flip.energy) ** 2 / flip.sites,
    ),
    Column("magnetization", lambda at: at["m"], lambda flip: flip.share * flip.m),
    Column("magnetization_squared", lambda at: at["m2"], lambda flip: flip.share * 2 * flip.m),
    Column(
        "susceptibility",
        lambda at: at.beta * at.sites * at.variance("m", "m2"),
        lambda flip: flip.share * flip.beta * flip.sites * flip.m**2,
    ),
    Column(
        "binder_ratio",
        lambda at: at["m4"] / np.where(at["m2"] > 0, at["m2"] ** 2, np.nan),
        lambda flip: flip.share * (2 * flip.m) ** 2,
    ),
)
# As statisticians have it: S = ΣJ − H counts the edges between equal spins, and C = Σ exp(βS).
STATISTIC_COLUMNS = (
    Column("ln_c", lambda at: at.ln_z + at.beta * at.total_coupling, lambda flip: flip.ln_z),
    Column("mean_s", lambda at: at.total_coupling - at["H"], lambda flip: flip.share * flip.energy),
    Column(
        "sd_s",
        lambda at: np.sqrt(at.variance("H", "H2")),
        lambda flip: np.sqrt(flip.share) * flip.energy,
    ),
)
COLUMN_NAMES = tuple(column.name for column in COLUMNS)
_FAVOURED = Column(
    "favoured_share", lambda at: at["favoured"], lambda flip: flip.share / flip.sites
)


# Over N². One flipped spin gives 2 to 4, so this is one in about sixty states.
_LEAST_WAVE = 0.05


def _correlation_length(at: Ensemble) -> np.ndarray:
    """From the second moment. It has no value where the lattice is all but frozen."""
    of_wave = np.where(at["m2_of_wave"] > _LEAST_WAVE / at.sites**2, at["m2_of_wave"], np.nan)
    return np.asarray(np.sqrt(np.maximum(at["m2"] / of_wave - 1, 0)) / wave_number(at.lattice))


CORRELATION_LENGTH = Column("correlation_length", _correlation_length, lambda flip: 0 * flip.share)


def columns_for(model: Potts, averages: int) -> tuple[Column, ...]:
    """Those that mean something for this model, if so many averages were measured."""
    if model.is_plain and averages > len(AVERAGES):
        return (*COLUMNS, CORRELATION_LENGTH)
    if model.field is None:
        return COLUMNS
    if averages == len(AVERAGES):
        return tuple(column for column in COLUMNS if column.name != "entropy")
    return COLUMNS if model.favoured_colour is None else (*COLUMNS, _FAVOURED)


def columns_of(ensemble: Ensemble, columns: Sequence[Column] = COLUMNS) -> np.ndarray:
    """A row for each column."""
    return np.array([column.value(ensemble) for column in columns])


def column_named(name: str) -> Column:
    return COLUMNS[COLUMN_NAMES.index(name)]


def temperatures_of(betas: np.ndarray) -> np.ndarray:
    return 1 / np.where(betas > 1e-100, betas, np.nan)


def with_every_average(sums: np.ndarray, first_spin_average: int) -> np.ndarray:
    """Stored sums as floats, with NaN along the last axis for the averages that are newer."""
    whole = np.full((*sums.shape[:-1], first_spin_average + len(SPIN_AVERAGES)), np.nan)
    whole[..., : sums.shape[-1]] = sums
    return whole
