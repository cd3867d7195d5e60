"""The model that a command's options name."""

from argparse import Namespace

from parallel_nesa import lattice
from parallel_nesa.data.model import Potts
from parallel_nesa.errors import InputError
from parallel_nesa.sampling.machinery.team import Team


def build_model(arguments: Namespace, team: Team) -> Potts:
    if arguments.graph is None:
        if arguments.sites is not None or arguments.both_directions is not None:
            raise InputError(
                "--sites and --both-directions are for --graph; leave them out with -L"
            )
        name, periodic = arguments.lattice or "square", arguments.boundary != "open"
        return Potts(lattice.regular(name, arguments.sides, periodic=periodic), arguments.q)
    if arguments.lattice is not None or arguments.boundary is not None:
        raise InputError("--lattice and --boundary are for -L; leave them out with --graph")
    from parallel_nesa.storage.graphs.edge_file import read_graph

    options = {"n_sites": arguments.sites, "both_directions": arguments.both_directions}
    with team.abort_on_error():
        return Potts(team.on_root(lambda: read_graph(arguments.graph, **options)), arguments.q)
