"""From a caller's arguments to the work to be done, on which all ranks have to agree."""

import dataclasses
import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple

from parallel_nesa.errors import InputError, option, warn
from parallel_nesa.model.marks import choose_beta_max
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.muca import MucaSettings
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.scan import ScanSettings, default_goal
from parallel_nesa.records.settings import MethodSettings
from parallel_nesa.sampling.machinery.team import Team


class Order(NamedTuple):
    model: Potts
    settings: MethodSettings
    goal: Goal | None = None
    seed_was_given: bool = True


# Checks the arguments, and may raise an InputError on some ranks only.
MakeOrder = Callable[[], Order]


def nested_order(
    model: Potts,
    walkers: int | None = None,
    replace: int | None = None,
    sweeps: int | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    keep_dead: bool = False,
    moves: str | None = None,
    error: float | None = None,
    beta: Temperatures | None = None,
) -> Order:
    if error is None and beta is not None:
        raise InputError(
            f"a run covers every β; {option('beta')} only says where {option('error')} counts, so "
            "give both"
        )
    goal = Goal.for_model(checked(model), error, beta)
    if model.couplings is not None:
        raise InputError("nested sampling needs equal couplings; use `nesa scan`")
    if model.ln_z_cold == -math.inf:
        raise InputError(
            "nested sampling has to reach one colour throughout, and the field forbids every one "
            "somewhere; use `nesa scan`"
        )
    settings = Settings.for_model(
        model, walkers, replace, sweeps, replicas, seed, keep_dead, moves, goal.error
    )
    return Order(model, settings, None if error is None else goal, seed is not None)


def scan_order(
    model: Potts,
    error: float | None = None,
    beta: Temperatures | None = None,
    chains: int | None = None,
    settle: int | None = None,
    seed: int | None = None,
    moves: str | None = None,
    beta_max: float | None = None,
    correlation_length: bool = False,
) -> Order:
    goal = Goal.for_model(checked(model), error, beta)
    beta_max = choose_beta_max(model, beta_max, goal.betas)
    settings = ScanSettings.for_model(
        model, chains, settle, seed, moves, beta_max, correlation_length
    )
    if error is None:
        goal = default_goal(model, settings, goal.betas)
    return Order(model, settings, goal, seed is not None)


def muca_order(
    model: Potts,
    chains: int | None = None,
    round_trips: int | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> Order:
    settings = MucaSettings.with_defaults(chains, round_trips, sweeps, seed)
    if not checked(model).is_plain:
        raise InputError("MUCA needs equal couplings and no field; use `nesa scan`")
    return Order(model, settings, None, seed is not None)


def checked(model: Potts) -> Potts:
    if not isinstance(model, Potts):
        raise InputError(f"{model!r} is no model; make one with Potts(lattice, q)")
    return model


def agreed_order(team: Team, make_order: MakeOrder, **more: object) -> Order:
    """The order with rank 0's seed, or on every rank an InputError that says what differs."""
    order = team.on_each(make_order)

    def describe() -> dict[str, object]:
        lattice = order.model.lattice
        settings = dataclasses.asdict(order.settings)
        del settings["seed"]
        digest = hashlib.sha256(lattice.edge_codes().data).hexdigest()[:12]
        return {
            "model": order.model.label,
            "edges": f"{lattice.n_edges} with the checksum {digest}",
            **settings,
            **({"error": order.goal.error, "beta": order.goal.betas} if order.goal else {}),
            **more,
        }

    team.require_agreement(describe)
    seeds = team.gather(order.settings.seed if order.seed_was_given else None)
    settings = team.share(order.settings)
    if team.is_root and len(set(seeds)) > 1:
        warn(
            f"the ranks gave different seeds, but share one run, with rank 0's {settings.seed}; "
            "pass comm=MPI.COMM_SELF for one run a rank"
        )
    return order._replace(settings=settings)
