"""The table of the methods. Outside it, nothing asks which method it has.

A method's parts are imported on first use: ranks that only sample have no use for SciPy, and
commands that only read have none for numba.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parallel_nesa.model.potts import Potts
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.muca import MucaRecord
from parallel_nesa.records.nested import NestedRecord
from parallel_nesa.records.record import AnyRecord, History
from parallel_nesa.records.scan import ScanRecord

from .forecast import Forecast, forecast_nested, forecast_scan

if TYPE_CHECKING:
    from parallel_nesa.analysis.interface import AnyAnalysis
    from parallel_nesa.sampling.machinery.sampler import AnySampler


# What a method may offer besides the table over β.
BONDS = "bond density"
WALKERS = "walkers"
DIRECTIONS = "directions"


@dataclass(frozen=True)
class Method:
    title: str
    command: str
    record: type[AnyRecord]  # which names the classes of its settings and its state
    sampler: Callable[[], type["AnySampler"]]
    analysis: Callable[[], type["AnyAnalysis"]]
    estimators: tuple[str, ...]  # the default first
    offers: tuple[str, ...]
    to_raise_for_more_ranks: tuple[str, ...]
    to_lower_for_less_memory: str
    # For a method that works in rounds: from a finished record, the record with its next round.
    planner: Callable[[Any, Goal], AnyRecord] | None = None
    forecast: Callable[[Potts, Any, Goal | None], Forecast] | None = None
    # The record before the first sweep, if that depends on the goal.
    opening: Callable[[Potts, Any, History, Goal | None], AnyRecord] | None = None
    # How many ranks a round of so many sweeps can keep busy.
    tasks: Callable[[Potts, Any, float], int] = lambda _, settings, __: settings.parallel_tasks


def _nested_sampler() -> type["AnySampler"]:
    from parallel_nesa.sampling.nested.sampler import NestedSampler

    return NestedSampler


def _nested_analysis() -> type["AnyAnalysis"]:
    from parallel_nesa.analysis.nested.analysis import NestedAnalysis

    return NestedAnalysis


def _plan_nested(record: NestedRecord, goal: Goal) -> AnyRecord:
    from parallel_nesa.analysis.nested.planning import plan_replicas

    return plan_replicas(record, goal)


def _scan_sampler() -> type["AnySampler"]:
    from parallel_nesa.sampling.scan.sampler import ScanSampler

    return ScanSampler


def _scan_analysis() -> type["AnyAnalysis"]:
    from parallel_nesa.analysis.scan.analysis import ScanAnalysis

    return ScanAnalysis


def _plan_scan(record: ScanRecord, goal: Goal) -> AnyRecord:
    from parallel_nesa.analysis.scan.planning.rounds import plan_scan

    return plan_scan(record, goal)


def _muca_sampler() -> type["AnySampler"]:
    from parallel_nesa.sampling.muca.sampler import MucaSampler

    return MucaSampler


def _muca_analysis() -> type["AnyAnalysis"]:
    from parallel_nesa.analysis.muca import MucaAnalysis

    return MucaAnalysis


METHODS = {
    "nested": Method(
        title="nested sampling",
        command="nesa run",
        record=NestedRecord,
        sampler=_nested_sampler,
        analysis=_nested_analysis,
        estimators=("ladder", "shrinkage"),
        offers=(BONDS, WALKERS),
        to_raise_for_more_ranks=("replace", "replicas"),
        to_lower_for_less_memory="use fewer walkers or replicas, or `nesa scan`",
        planner=_plan_nested,
        forecast=forecast_nested,
    ),
    "scan": Method(
        title="scan",
        command="nesa scan",
        record=ScanRecord,
        sampler=_scan_sampler,
        analysis=_scan_analysis,
        estimators=("ladder",),
        offers=(BONDS, DIRECTIONS),
        to_raise_for_more_ranks=(),
        to_lower_for_less_memory="use fewer chains",
        tasks=lambda model, settings, sweeps: settings.pieces_of_a_round(model, sweeps),
        opening=ScanRecord.unbegun,
        planner=_plan_scan,
        forecast=forecast_scan,
    ),
    "muca": Method(
        title="MUCA",
        command="nesa muca",
        record=MucaRecord,
        sampler=_muca_sampler,
        analysis=_muca_analysis,
        estimators=("muca",),
        offers=(),
        to_raise_for_more_ranks=("chains",),
        to_lower_for_less_memory="use fewer chains",
    ),
}


def read_run_file(path: Path) -> AnyRecord:
    from parallel_nesa.storage.run_file import read_record

    return read_record(path, {name: method.record for name, method in METHODS.items()})
