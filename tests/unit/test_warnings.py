"""Every warning of the analysis, once where it is due and once where it is not."""

from dataclasses import replace

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa.analysis.canonical import mixing_warnings
from parallel_nesa.analysis.nested.levels import LevelSums, level_variance
from parallel_nesa.errors import naming_flags, option
from parallel_nesa.records.nested import EXCESS
from parallel_nesa.records.record import UP

from support.reference import DATA
from support.synthetic import ideal_scan


def stored(name):
    return nesa.load(DATA / f"v1-{name}.h5").records[0]


def doubts(record, words):
    return [message for message in nesa.Run([record]).warnings() if words in message]


def scaled(record, name, where, factor):
    changed = getattr(record, name).copy()
    changed[where] = changed[where] * factor
    return replace(record, **{name: changed})


def with_settings(record, **changes):
    return replace(record, settings=replace(record.settings, **changes))


def with_closure(record, errors):
    """Scale one level's excess, so that the closure is about so many of its errors."""
    closure = nesa.Run([record]).closure()
    return scaled(
        record, "level_sums", np.s_[:, 12, EXCESS], np.exp(errors * closure.error - closure.value)
    )


def with_disagreement(record, errors):
    apart = nesa.Run([record]).diagnostics()["estimator_disagreement"]["up"]
    live = record.settings.live_counts
    deaths = record.deaths.copy()
    deaths[UP, :, 20] += round((errors * apart["error"] - apart["value"]) / np.mean(1 / live))
    return replace(record, deaths=deaths)


def with_correlation(record, correlation):
    """At every lag, in the bin of the variogram that has just the level D = 16."""
    variance = level_variance(LevelSums([record]).total)[16]
    variogram = np.zeros_like(record.variogram)
    variogram[15] = 10**6, 2e6 * variance * (1 - correlation)
    return replace(record, variogram=variogram)


NESTED = {
    "only one": lambda record, bad: record.only_replicas(0, 1 if bad else 2),
    "themselves rough": lambda record, bad: record.only_replicas(0, 3 if bad else 4),
    "closure misses": lambda record, bad: with_closure(record, 4.2 if bad else 3),
    "one sweep cannot": lambda record, bad: with_settings(record, sweeps=1 if bad else 2),
    "keep a correlation": lambda record, bad: with_correlation(record, 0.6 if bad else 0.4),
    "never visited": lambda record, bad: scaled(record, "level_sums", np.s_[:, 9], not bad),
    "estimators disagree": lambda record, bad: with_disagreement(record, 5 if bad else 3),
    "never met": lambda record, bad: replace(record, burn_in_converged=not bad),
}


def test_sound_runs_draw_no_warning():
    for record in (stored("nested"), stored("muca"), ideal_scan()):
        assert doubts(record, "") == []


@pytest.mark.parametrize("bad", [True, False])
@pytest.mark.parametrize(("words", "change"), NESTED.items(), ids=NESTED)
def test_the_warnings_of_nested_sampling(words, change, bad):
    assert len(doubts(change(stored("nested"), bad), words)) == bad


@pytest.mark.parametrize("bad", [True, False])
def test_the_warnings_of_muca(bad):
    record = stored("muca")
    few = replace(record, crossings=np.full_like(record.crossings, 7 if bad else 8))
    assert len(doubts(few, "too few to trust")) == bad
    closure = nesa.Run([record]).closure()
    weights = record.ln_weight.copy()
    weights[0] += closure.value - (6 if bad else 2) * closure.error
    assert len(doubts(replace(record, ln_weight=weights), "normalisation differ")) == bad


@pytest.mark.parametrize("bad", [True, False])
def test_the_warnings_of_the_scan(bad):
    assert len(doubts(ideal_scan(chains=6 if bad else 8), "rough")) == bad
    assert len(doubts(ideal_scan(lag=0.01 if bad else 1e-4), "chains disagree")) == bad
    assert len(doubts(ideal_scan(bias=0.002 if bad else 1e-4), "all results may be biased")) == bad
    assert len(doubts(ideal_scan(lag=0.01, bias=0.002 * bad), "within the lag")) == bad


@pytest.mark.parametrize("bad", [True, False])
def test_the_warnings_of_swendsen_wang(bad):
    def found(means, sweeps):
        moments = np.column_stack([means, means**2 + 100, *np.ones((3, 16))])
        return "".join(mixing_warnings(moments[None], np.ones(1), sweeps))

    scatter = np.resize([1.0, 1, -1, -1], 16)
    cold = np.arange(16) % 2
    assert ("hot and cold" in found(50 + scatter + cold * (3 if bad else 2), 1000)) == bad
    assert ("too long" in found(50 + scatter * (2.5 if bad else 1.5), 1000)) == bad


def test_a_warning_points_at_the_callers_line_and_names_arguments():
    run = nesa.Run([stored("nested").only_replicas(0, 1)])
    with pytest.warns(nesa.NesaWarning, match='replicas=8, or estimator="shrinkage"') as caught:
        run.thermodynamics(1)
    assert {one.filename for one in caught} == {__file__}


@pytest.mark.parametrize(
    ("arguments", "in_python", "as_flag"),
    [
        (("force", True), "force=True", "--force"),
        (("n_sites", 12), "n_sites=12", "--sites 12"),
        (("burn_in",), "`burn_in`", "--burn-in"),
        (("self_loops", "drop"), 'self_loops="drop"', "--self-loops drop"),
        (("columns", (2, 3)), "columns=(2, 3)", "--columns 2 3"),
    ],
)
def test_an_option_is_named_as_its_reader_would_type_it(arguments, in_python, as_flag):
    assert option(*arguments) == in_python
    with naming_flags():
        assert option(*arguments) == as_flag


def test_a_file_whose_name_looks_like_a_flag_keeps_it(here):
    with pytest.raises(nesa.InputError, match="cannot read --force:"):
        nesa.read_graph("--force")
