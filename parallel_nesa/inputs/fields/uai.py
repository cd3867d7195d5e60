"""Markov networks in the format of the UAI inference competitions, if they are Potts models."""

import math
import os
import re
from collections.abc import Iterator

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import Lattice, check_size
from parallel_nesa.model.potts import Potts

# In ln weight. The files of the competitions have six digits.
_ROUNDING = 2e-5


def read_uai(path: str | os.PathLike[str]) -> Potts:
    """The model in a .uai file. Its ln Z at β = 1 is that of the file.

    Parameters
    ----------
    path : str or path
        All variables must have one number of states. A factor may be of one variable, or of two if
        it is a(s) b(s′) exp(J δ(s, s′)) with J ≥ 0. With two states, every attractive one is.

    Returns
    -------
    Potts
    """
    source = Source(path)
    words = iter(re.sub(r"#.*", "", source.text).split())
    with source.read_as("UAI file"):
        if next(words).upper() not in ("MARKOV", "BAYES"):
            raise ValueError("it does not begin with MARKOV")
        states = _counted(words, int)
        if len(set(states)) != 1:
            raise source.error("its variables differ in their numbers of states; give all the same")
        with source.blamed():
            check_size(len(states), 0)
        scopes = [_counted(words, int) for _ in range(int(next(words)))]
        tables = [_counted(words, float) for _ in scopes]
        if next(words, None) is not None:
            raise ValueError("it goes on after its last factor")

    q = states[0]
    source.check_bytes(len(states) * q)
    field = np.zeros((len(states), q))
    couplings: dict[tuple[int, ...], float] = {}
    for number, (scope, table) in enumerate(zip(scopes, tables, strict=True)):
        ln_table = _checked(source, number, scope, table, field.shape)
        if len(scope) == 2:
            coupling, own, others = _split(source, number, ln_table)
            pair = tuple(sorted(scope))
            couplings[pair] = couplings.get(pair, 0.0) + coupling
            field[scope] += own, others
        else:
            field[scope[0] if scope else 0] += ln_table
    if not couplings:
        raise source.error("it has no factor of two variables, and so no edges; check it")
    graph = Lattice("graph", len(states), np.array(list(couplings), dtype=np.int32))
    with source.blamed():
        return Potts(graph, q, np.array(list(couplings.values())), field)


def _counted(words: Iterator[str], kind: type) -> list:
    return [kind(next(words)) for _ in range(int(next(words)))]


def _checked(
    source: Source, number: int, scope: list[int], table: list[float], shape: tuple[int, ...]
) -> np.ndarray:
    sites, q = shape
    if len(scope) > 2:
        raise source.error(f"factor {number} joins {len(scope)} variables; give only pairs")
    is_scope = len(set(scope)) == len(scope) and all(0 <= site < sites for site in scope)
    if not is_scope or len(table) != q ** len(scope):
        raise source.error(f"factor {number} does not fit the variables; correct it")
    if not all(0 <= value < math.inf for value in table):
        raise source.error(f"factor {number} has an entry below 0 or not finite; give weights")
    with np.errstate(divide="ignore"):
        return np.log(table).reshape((q,) * len(scope))


def _split(
    source: Source, number: int, ln_table: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """J and two fields, whose sum less J for unequal colours is the table."""
    if not np.isfinite(ln_table).all():
        raise source.error(f"factor {number} forbids a pair of states; give it a small weight")
    q = len(ln_table)
    interaction = (
        ln_table - ln_table.mean(axis=0) - ln_table.mean(axis=1)[:, None] + ln_table.mean()
    )
    coupling = np.trace(interaction) / (q - 1)
    if np.abs(interaction - coupling * (np.eye(q) - 1 / q)).max() > _ROUNDING:
        raise source.error(
            f"factor {number} treats some pairs of unequal states otherwise than others, so this "
            "is no Potts model; use a solver for general Markov networks"
        )
    if coupling < -_ROUNDING:
        raise source.error(
            f"factor {number} is repulsive, with J = {coupling:.3g}, and clusters need J ≥ 0; "
            "use a solver for general Markov networks"
        )
    coupling = max(coupling, 0.0)
    rest = ln_table + coupling * (1 - np.eye(q))
    return coupling, rest.mean(axis=1), rest.mean(axis=0) - rest.mean()
