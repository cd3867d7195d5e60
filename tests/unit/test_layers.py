"""Imports point down the layers only, without cycles, and MPI and HDF5 stay where they belong."""

import ast
import graphlib
from pathlib import Path

import pytest

import parallel_nesa

PACKAGE = Path(parallel_nesa.__file__).parent
TABLES = {"tables", "errors", "version"}
MODEL = {"model", *TABLES}
RECORDS = {"records", *MODEL}
PUBLIC = {"api", "lattice", "couplings", "exact", *RECORDS}
MAY_IMPORT = {
    "__main__": {"cli"},
    "__init__": {"plotting", "sampling", "inputs", *PUBLIC},
    "cli": {"studies", "plotting", "sampling", "storage", "inputs", *PUBLIC},
    "studies": {"plotting", "analysis", "storage", *PUBLIC},
    "plotting": {"analysis", "storage", *PUBLIC},
    "api": {"sampling", "analysis", "storage", *RECORDS},
    "sampling": {"kernels", *RECORDS},
    "analysis": RECORDS,
    "storage": RECORDS,
    "kernels": RECORDS,
    "inputs": MODEL,
    "records": MODEL,
    "lattice": MODEL,
    "couplings": MODEL,
    "exact": MODEL,
    "model": TABLES,
    "tables": {"errors"},
    "errors": set(),
    "version": set(),
}
ONLY_IN = {
    "mpi4py": "sampling.machinery",
    "h5py": "storage",
    "numba.core": "kernels.primitives.numba_internals",
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imported(module):
    """The full name of all that a module imports, also within its functions."""
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = ["parallel_nesa", *module.split(".")][: -node.level] if node.level else []
            source = ".".join(filter(None, [*above, node.module]))
            yield from (f"{source}.{alias.name}" for alias in node.names)


def ours(module):
    names = (name.partition("parallel_nesa.")[2] for name in imported(module))
    return {name if name in MODULES else name.rpartition(".")[0] or name for name in names if name}


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_only_what_it_may(module):
    layer = module.split(".")[0]
    assert {name.split(".")[0] for name in ours(module)} <= {layer, *MAY_IMPORT[layer]}
    for library, home in ONLY_IN.items():
        assert module.startswith(home) or not any(n.startswith(library) for n in imported(module))


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: ours(module) for module in MODULES}).static_order()
    assert set(MODULES) <= set(order)


@pytest.mark.parametrize("module", MODULES)
def test_private_names_are_used_only_by_their_own_class(module):
    of_the_standard_library = {
        "_replace",
        "_asdict",
        "_fields",
        "_exit",
        "_getframe",
        "_print_message",
    }
    borrowed = {
        node.attr
        for node in ast.walk(MODULES[module])
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and getattr(node.value, "id", None) not in ("self", "cls")
    }
    assert module.endswith("numba_internals") or borrowed <= of_the_standard_library
