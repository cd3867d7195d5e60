"""Imports point down the layers only, and MPI and HDF5 stay where they belong."""

import ast
from pathlib import Path

import pytest

import parallel_nesa

PACKAGE = Path(parallel_nesa.__file__).parent
LAYERS = [
    {"cli", "__main__", "__init__"},
    {"studies"},
    {"api", "jobs", "run", "exports", "plotting"},
    {"sampling"},
    {"analysis"},
    {"storage"},
    {"kernels"},
]
SIDE_BY_SIDE = {"sampling", "analysis", "storage"}
ONLY_IN = {"mpi4py": "sampling", "h5py": "storage"}


def depth(part):
    return next((at for at, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


@pytest.mark.parametrize(
    "path", sorted(PACKAGE.rglob("*.py")), ids=lambda p: "/".join(p.parts[-2:])
)
def test_a_module_imports_only_what_it_may(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            for name in [module] if module else [alias.name for alias in node.names]:
                target = name.split(".")[0]
                assert ONLY_IN.get(target, parts[0]) == parts[0]
                if getattr(node, "level", 0) == len(parts) and target != parts[0]:
                    assert depth(target) >= depth(parts[0])
                    assert not {target, parts[0]} <= SIDE_BY_SIDE
