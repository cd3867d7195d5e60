"""The command `scaling`: of existing files, or of sizes that it first scans on all ranks."""

from argparse import Namespace
from functools import partial

from parallel_nesa import lattice
from parallel_nesa.api.folders import Stopped
from parallel_nesa.api.loading import load
from parallel_nesa.api.run import Run
from parallel_nesa.api.scaling import scaling as find_scaling
from parallel_nesa.errors import InputError, option
from parallel_nesa.model.potts import Potts
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.storage.output import check_output

from .printing import print_json, say, show, terminal_width
from .status import DONE, RESUMABLE

_FOR_SIZES = ("q", "lattice", "boundary", "neighbours", "duration", "sweeps", "seed", "output")


def scaling(arguments: Namespace) -> int:
    if bool(arguments.files) == bool(arguments.sizes):
        raise InputError("give either run files or --sizes; see `nesa scaling --help`")
    try:
        runs = _scan(arguments) if arguments.sizes else _load(arguments)
    except Stopped as stop:
        say(str(stop))
        return RESUMABLE
    if not launcher.is_first():
        return DONE

    found = find_scaling(runs)
    if arguments.format == "json":
        print_json(found)
    else:
        show(found.as_text(terminal_width()))
    if path := arguments.figure or (arguments.output and arguments.output / "scaling.png"):
        from parallel_nesa.plotting.scaling import draw_scaling
        from parallel_nesa.plotting.style import save_figure

        save_figure(draw_scaling(found), path, arguments.force or not arguments.figure)
        say(f"wrote {path}")
    return DONE


def _load(arguments: Namespace) -> list[Run]:
    if given := [name for name in _FOR_SIZES if getattr(arguments, name) is not None]:
        flag = "-q" if given[0] == "q" else option(given[0])
        raise InputError(f"{flag} is for --sizes; leave it out with files, or use --figure")
    if not launcher.is_first():
        return []
    _check_figure(arguments)
    return [load(path) for path in arguments.files]


def _scan(arguments: Namespace) -> list[Run]:
    from parallel_nesa.api.sizes import scan_sizes
    from parallel_nesa.sampling.machinery.joining import join

    if arguments.q is None or arguments.output is None:
        raise InputError("--sizes needs -q, and a folder for the runs with -o; give both")
    build = partial(
        lattice.regular,
        arguments.lattice or "square",
        periodic=arguments.boundary != "open",
        neighbours=arguments.neighbours,
    )
    models = [Potts(build(sides), arguments.q) for sides in arguments.sizes]
    with join() as team:
        team.on_root(partial(_check_figure, arguments))
    options = {name: getattr(arguments, name) for name in ("duration", "sweeps", "seed")}
    return scan_sizes(models, arguments.output, progress=True, **options)


def _check_figure(arguments: Namespace) -> None:
    """Before the work. The folder of the runs need not exist yet."""
    if (path := arguments.figure) is None:
        return
    from parallel_nesa.plotting.style import check_format

    check_format(path)
    if path.parent.exists() or path.parent != arguments.output:
        check_output(path, arguments.force)
