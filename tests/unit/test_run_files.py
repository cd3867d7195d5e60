"""Run files: what is stored comes back, old ones still open, and damage never yields numbers."""

import errno
import fcntl
import json
import shutil

import h5py
import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import InputError, Potts, lattice

from support.processes import assert_same_results
from support.reference import DATA, assert_matches_reference

pytestmark = pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
MODEL = Potts(lattice.square(4), 2)
SAMPLERS = {
    "torus": lambda **more: nesa.sample(MODEL, replicas=3, keep_dead=True, seed=1, **more),
    "graph": lambda **more: nesa.sample(
        Potts(lattice.from_edges([(0, 1), (1, 2)], 4), 3), seed=1, **more
    ),
    "muca": lambda **more: nesa.muca(MODEL, chains=4, sweeps=10_000, seed=1, **more),
}


@pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)
def test_a_run_stopped_after_every_step_ends_as_an_undisturbed_one(here, sampler):
    run, stops = sampler(output="run.h5", max_time=1e-9), 0
    while not run.complete:
        run, stops = nesa.resume("run.h5", max_time=1e-9), stops + 1
    assert stops >= 4
    assert_same_results("run.h5", sampler())
    assert nesa.load("run.h5").info() == run.info() == nesa.resume("run.h5").info()
    assert [path.name for path in here.iterdir()] == ["run.h5"]


@pytest.mark.parametrize("name", ["nested", "muca"])
def test_finished_files_of_version_1_still_open(name):
    run = nesa.load(DATA / f"v1-{name}.h5")
    stored = json.loads((DATA / "v1-results.json").read_text())[name]
    assert run.thermodynamics(0.9).rows()[0] == pytest.approx(stored, rel=1e-6)
    assert_matches_reference(run, None, 16, relative=0.3, absolute=0.05)


@pytest.mark.parametrize("name", ["nested", "muca"])
def test_checkpoints_of_version_1_still_resume(here, name):
    shutil.copy(DATA / f"v1-{name}-unfinished.h5", "run.h5")
    assert 0 < nesa.load("run.h5").info()["progress"] < 1
    nesa.resume("run.h5")
    assert_matches_reference(nesa.load("run.h5"), None, 16, relative=0.3, absolute=0.05)


def test_a_damaged_byte_is_noticed_or_harmless(here):
    run = SAMPLERS["torus"](output="run.h5")
    whole, noticed = (here / "run.h5").read_bytes(), 0
    for place in np.random.default_rng(1).integers(8, len(whole), size=300):
        (here / "bad.h5").write_bytes(
            whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        )
        try:
            found = nesa.load("bad.h5")
        except InputError as error:
            assert "damaged" in str(error)
            noticed += 1
        else:
            assert_same_results(found, run)
            assert found.info() == run.info()
    assert noticed > 150


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.9999])
def test_a_truncated_file_is_named(here, kept):
    whole = (DATA / "v1-nested.h5").read_bytes()
    (here / "run.h5").write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match="truncated"):
        nesa.load("run.h5")


def test_foreign_and_newer_files_are_named(here):
    with h5py.File("other.h5", "w") as file:
        file.attrs["format"] = [1, 2]
    with pytest.raises(InputError, match="not a run file"):
        nesa.load("other.h5")
    shutil.copy(DATA / "v1-nested.h5", "newer.h5")
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"version 99.*upgrade"):
        nesa.load("newer.h5")


def test_saving_replaces_another_run_only_by_force(here):
    first, second = SAMPLERS["torus"](), SAMPLERS["muca"]()
    first.save("run.h5")
    first.save("run.h5")
    with pytest.raises(InputError, match="exists"):
        second.save("run.h5")
    assert nesa.load("run.h5").method == "nested"
    second.save("run.h5", force=True)
    assert nesa.load("run.h5").method == "muca"


def test_a_file_system_without_locks_will_do(here, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert SAMPLERS["torus"](output="run.h5").info() == nesa.load("run.h5").info()


def test_the_sequence_is_the_kth_death_of_each_step():
    run = SAMPLERS["torus"]()
    dead, sequence = run.records[0].dead, run.sequence()
    for branch, name in enumerate(("up", "down")):
        rows = (sequence["replica"] == 1) & (sequence["branch"] == name)
        deaths = dead["bonds"][(dead["replica"] == 1) & (dead["branch"] == branch)]
        thresholds = np.repeat(sequence["bonds"][rows], sequence["steps"][rows])
        assert thresholds.tolist() == deaths[:-4][3::4].tolist()
        assert thresholds[-1] == (32, 0)[branch] != thresholds[-2]
