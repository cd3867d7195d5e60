"""The model that a command's options name."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from parallel_nesa import couplings, lattice
from parallel_nesa.errors import InputError, option
from parallel_nesa.model.potts import Potts
from parallel_nesa.sampling.machinery.team import Team

# The ways to name a lattice with which each further option has a meaning.
_GOES_WITH = {
    **dict.fromkeys(("lattice", "boundary"), ("-L",)),
    "neighbours": ("-L", "--mask"),
    **dict.fromkeys(("threshold", "labels", "channels"), ("--mask",)),
    **dict.fromkeys(("radius", "nearest"), ("--points",)),
    "columns": ("--graph", "--points"),
    **dict.fromkeys(
        ("sites", "both_directions", "graph_format", "self_loops", "weights"), ("--graph",)
    ),
}


def build_model(arguments: Namespace, team: Team) -> Potts:
    return build_models(arguments, [arguments.field], team)[0]


def build_models(arguments: Namespace, fields: Sequence[Path | None], team: Team) -> list[Potts]:
    """One for each field. Only rank 0 reads files."""
    _check_options(arguments)
    if _is_uai(arguments):
        return [team.on_root(lambda: _read_uai(arguments))]
    graph = _regular(arguments) if arguments.sides else team.on_root(lambda: _read(arguments))
    strengths = _couplings(arguments, graph)
    if paths := list(filter(None, fields)):
        return [
            team.on_root(partial(_in_field, graph, arguments.q, strengths, path)) for path in paths
        ]
    model = Potts(graph, arguments.q, strengths)
    if arguments.uniform_field is None:
        return [model]
    field = np.zeros((graph.n_sites, model.q))
    field[:, 0] = arguments.uniform_field
    return [replace(model, field=field)]


def _is_uai(arguments: Namespace) -> bool:
    return arguments.graph is not None and ".uai" in map(str.lower, arguments.graph.suffixes[-2:])


def _check_options(arguments: Namespace) -> None:
    if arguments.q is None and not (arguments.field or _is_uai(arguments)):
        raise InputError(
            f"give the number of colours with -q; see `nesa {arguments.command} --help`"
        )
    if (arguments.random_bonds is None) != (arguments.disorder_seed is None):
        raise InputError("--random-bonds and --disorder-seed name a sample together; give both")
    if arguments.weights == "use" and (arguments.couplings or arguments.random_bonds is not None):
        raise InputError("--weights use sets the couplings already; give them in one way only")
    files = (f"--{kind}" for kind in ("graph", "mask", "points") if getattr(arguments, kind))
    given = next(files, "-L")
    for name, ways in _GOES_WITH.items():
        if getattr(arguments, name) is not None and given not in ways:
            raise InputError(
                f"options such as --{name.replace('_', '-')} are for {' or '.join(ways)}; "
                f"leave them out with {given}"
            )


def _regular(arguments: Namespace) -> lattice.Lattice:
    return lattice.regular(
        arguments.lattice or "square",
        arguments.sides,
        periodic=arguments.boundary != "open",
        neighbours=arguments.neighbours,
    )


def _couplings(arguments: Namespace, graph: lattice.Lattice) -> np.ndarray | None:
    if arguments.random_bonds is not None:
        return couplings.random_bonds(graph, arguments.random_bonds, arguments.disorder_seed)
    if arguments.couplings is None:
        return None
    if arguments.couplings == ["distance"]:
        return couplings.by_distance(graph)
    try:
        strengths = list(map(float, arguments.couplings))
    except ValueError:
        raise InputError("give --couplings as a number for each axis, or as `distance`") from None
    return couplings.by_axis(graph, strengths)


def _in_field(
    graph: lattice.Lattice, q: int | None, strengths: np.ndarray | None, path: Path
) -> Potts:
    from parallel_nesa.inputs.fields.field_file import read_field

    field = read_field(path)
    if q not in (None, field.shape[-1]):
        raise InputError(f"{path} has {field.shape[-1]} colours, not {q}; leave out -q")
    try:
        return Potts(graph, field.shape[-1], strengths, field)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_uai(arguments: Namespace) -> Potts:
    from parallel_nesa.inputs.fields.uai import read_uai

    own = ("couplings", "random_bonds", "field", "uniform_field", *_GOES_WITH)
    if given := [name for name in own if getattr(arguments, name) is not None]:
        raise InputError(f"a .uai file holds the whole model; leave out {option(given[0])}")
    model = read_uai(arguments.graph)
    if arguments.q not in (None, model.q):
        raise InputError(f"{arguments.graph} has {model.q} colours; leave out -q")
    return model


def _read(arguments: Namespace) -> lattice.Lattice:
    from parallel_nesa.inputs.graphs.graph_file import read_graph
    from parallel_nesa.inputs.masks.mask_file import read_mask
    from parallel_nesa.inputs.points.point_file import read_points

    if arguments.mask:
        return read_mask(
            arguments.mask,
            arguments.neighbours,
            threshold=arguments.threshold,
            labels=arguments.labels,
            channels=arguments.channels,
        )
    if arguments.points:
        return read_points(
            arguments.points,
            columns=arguments.columns,
            radius=arguments.radius,
            nearest=arguments.nearest,
        )
    return read_graph(
        arguments.graph,
        n_sites=arguments.sites,
        both_directions=arguments.both_directions,
        graph_format=arguments.graph_format,
        columns=arguments.columns,
        self_loops=arguments.self_loops,
        weights=arguments.weights,
    )
