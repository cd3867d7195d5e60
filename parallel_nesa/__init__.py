"""MPI-parallel nested sampling of the q-state Potts model.

import parallel_nesa as nesa

run = nesa.sample(nesa.Potts(nesa.lattice.square(32), q=10), seed=1)
table = run.thermodynamics(beta=[1.0, "critical"])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InputError, NesaError, NesaWarning
from .sampling.machinery import launcher
from .version import __version__

if TYPE_CHECKING:
    from . import couplings, exact, lattice
    from .api.averaging import average
    from .api.canonical import canonical
    from .api.evidence import Evidence, evidence
    from .api.loading import load, pool
    from .api.marginals import Marginals, marginals
    from .api.run import Run
    from .api.sampling import extend, muca, resume, sample, scan
    from .api.scaling import Scaling, scaling
    from .api.sizes import scan_sizes
    from .inputs.fields.field_file import read_field
    from .inputs.fields.uai import read_uai
    from .inputs.graphs.graph_file import read_graph
    from .inputs.masks.mask_file import read_mask
    from .inputs.points.point_file import read_points
    from .model.potts import Potts
    from .plotting import plot
    from .tables.table import Table

__all__ = [
    "Evidence",
    "InputError",
    "Marginals",
    "NesaError",
    "NesaWarning",
    "Potts",
    "Run",
    "Scaling",
    "Table",
    "__version__",
    "average",
    "canonical",
    "couplings",
    "evidence",
    "exact",
    "extend",
    "lattice",
    "load",
    "marginals",
    "muca",
    "plot",
    "pool",
    "read_field",
    "read_graph",
    "read_mask",
    "read_points",
    "read_uai",
    "resume",
    "sample",
    "scaling",
    "scan",
    "scan_sizes",
]

# Names are imported on first use, so that `nesa --help` waits for neither NumPy nor numba.
_HOMES = {
    **dict.fromkeys(("extend", "muca", "resume", "sample", "scan"), ".api.sampling"),
    **dict.fromkeys(("load", "pool"), ".api.loading"),
    **dict.fromkeys(("Evidence", "evidence"), ".api.evidence"),
    **dict.fromkeys(("Marginals", "marginals"), ".api.marginals"),
    **dict.fromkeys(("Scaling", "scaling"), ".api.scaling"),
    "scan_sizes": ".api.sizes",
    "average": ".api.averaging",
    "read_field": ".inputs.fields.field_file",
    "read_uai": ".inputs.fields.uai",
    "canonical": ".api.canonical",
    "Run": ".api.run",
    "Potts": ".model.potts",
    "Table": ".tables.table",
    "plot": ".plotting",
    "read_graph": ".inputs.graphs.graph_file",
    "read_mask": ".inputs.masks.mask_file",
    "read_points": ".inputs.points.point_file",
}

if launcher.detect() is not None:
    launcher.limit_threads()


def __getattr__(name: str) -> object:
    if name in ("couplings", "exact", "lattice"):
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
