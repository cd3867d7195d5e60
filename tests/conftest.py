import pytest
from hypothesis import settings

import parallel_nesa as nesa
from parallel_nesa.sampling.machinery import launcher

pytest.register_assert_rewrite("support")
launcher.limit_threads()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def potts_run():
    return nesa.sample(nesa.Potts(nesa.lattice.square(16), 10), replicas=32, seed=1)


@pytest.fixture(scope="session")
def ising_run():
    return nesa.sample(nesa.Potts(nesa.lattice.square(16), 2), walkers=16, replicas=32, seed=1)
