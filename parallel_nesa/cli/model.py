"""The model that a command's options name."""

from argparse import Namespace

from parallel_nesa import lattice
from parallel_nesa.errors import InputError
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
    files = (f"--{kind}" for kind in ("graph", "mask", "points") if getattr(arguments, kind))
    given = next(files, "-L")
    for option, ways in _GOES_WITH.items():
        if getattr(arguments, option) is not None and given not in ways:
            raise InputError(
                f"options such as --{option.replace('_', '-')} are for {' or '.join(ways)}; "
                f"leave them out with {given}"
            )
    if given == "-L":
        regular = lattice.regular(
            arguments.lattice or "square",
            arguments.sides,
            periodic=arguments.boundary != "open",
            neighbours=arguments.neighbours,
        )
        return Potts(regular, arguments.q)
    return Potts(team.on_root(lambda: _read(arguments)), arguments.q)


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
