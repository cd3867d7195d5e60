"""Run files: what is stored comes back, old ones still open, and damage never yields numbers."""

import dataclasses
import errno
import fcntl
import io
import json
import shutil
import zlib

import h5py
import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import InputError, Potts, lattice
from parallel_nesa.storage import hdf5

from support.checks import assert_agrees
from support.processes import assert_same_results
from support.reference import DATA, assert_matches_reference
from support.weighted import MODELS, enumerated

pytestmark = pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
MODEL = Potts(lattice.square(4), 2)
SAMPLERS = {
    "torus": lambda **more: nesa.sample(MODEL, replicas=3, keep_dead=True, seed=1, **more),
    "graph": lambda **more: nesa.sample(
        Potts(lattice.from_edges([(0, 1), (1, 2)], 4), 3), seed=1, **more
    ),
    "scan": lambda **more: nesa.scan(
        Potts(lattice.square(17), 2), chains=4, error=0.15, seed=1, **more
    ),
    "error": lambda **more: nesa.sample(
        Potts(lattice.square(3), 2), replicas=8, walkers=2, error=0.03, seed=1, **more
    ),
    "muca": lambda **more: nesa.muca(MODEL, chains=4, sweeps=10_000, seed=1, **more),
}


@pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)
def test_a_run_stopped_after_every_step_ends_as_an_undisturbed_one(here, sampler):
    run = sampler(output="run.h5", max_time=1e-9)
    stops = 0
    while not run.complete:
        run = nesa.resume("run.h5", max_time=1e-9)
        stops = stops + 1
    assert stops >= 4
    assert_same_results("run.h5", sampler())
    assert nesa.load("run.h5").info() == run.info() == nesa.resume("run.h5").info()
    assert [path.name for path in here.iterdir()] == ["run.h5"]


FIXTURES = [(1, "nested"), (1, "muca"), (2, "nested"), (2, "scan"), (2, "muca")]


@pytest.mark.parametrize(("version", "name"), FIXTURES)
def test_finished_files_of_every_version_still_open(version, name):
    run = nesa.load(DATA / f"v{version}-{name}.h5")
    stored = json.loads((DATA / f"v{version}-results.json").read_text())[name]
    found = run.thermodynamics(0.9).rows()[0]
    if name == "scan":  # whose analysis has been corrected since
        for column in (key for key in stored if f"{key}_err" in stored):
            error = stored[f"{column}_err"]
            assert found[column] == pytest.approx(stored[column], abs=0.3 * error)
            assert error / 2 < found[f"{column}_err"] < 2 * error
    else:
        assert found == pytest.approx(stored, rel=1e-6)
    assert_matches_reference(run, None, 15, relative=0.3, absolute=0.05)


@pytest.mark.parametrize(("version", "name"), FIXTURES)
def test_checkpoints_of_every_version_still_resume(here, version, name):
    shutil.copy(DATA / f"v{version}-{name}-unfinished.h5", "run.h5")
    assert 0 < nesa.load("run.h5").info()["progress"] < 1
    nesa.resume("run.h5")
    assert_matches_reference(nesa.load("run.h5"), None, 15, relative=0.3, absolute=0.05)


@pytest.mark.parametrize("name", ["v3-scan", "v3-scan-unfinished"])
def test_a_stored_scan_keeps_its_couplings_and_its_field(here, name):
    shutil.copy(DATA / f"{name}.h5", "run.h5")
    run = nesa.resume("run.h5")
    assert run.model == MODELS["extremes"]
    table = run.thermodynamics(1)
    for column in ("ln_z", "entropy"):
        exact = enumerated(run.model, 1)[column]
        assert_agrees(table[column], table[f"{column}_err"], exact, at_most=0.1, replicas=7)


@pytest.mark.parametrize("name", ["torus", "open", "graph"])
def test_a_checkpoint_of_version_1_ends_with_the_sums_that_its_release_gave(here, name):
    shutil.copy(DATA / f"v1-{name}-unfinished.h5", "run.h5")
    (record,) = nesa.resume("run.h5").records
    stored = json.loads((DATA / "v1-sums.json").read_text())
    assert {key: zlib.crc32(getattr(record, key)) for key in stored[name]} == stored[name]
    if name != "open":  # which new runs sweep as a grid
        settings = {"walkers": 5, "sweeps": 4, "replicas": 2, "keep_dead": True, "seed": 1}
        (record,) = nesa.sample(record.model, moves="clusters", **settings).records
        assert {key: zlib.crc32(getattr(record, key)) for key in stored[name]} == stored[name]


def test_a_new_field_takes_its_default_but_a_missing_old_one_is_damage():
    @dataclasses.dataclass
    class Grown:
        old: int
        new: str = "as before"

    assert hdf5.build(Grown, {"old": 3}) == Grown(3, "as before")
    with pytest.raises(KeyError):
        hdf5.build(Grown, {"new": b"other"})


@pytest.mark.parametrize("failures", [1, 99])
def test_a_stale_handle_is_read_again_and_never_called_damage(monkeypatch, failures):
    class Stale(io.FileIO):
        left = failures

        def readinto(self, buffer):
            if Stale.left and self.tell() > 1000:
                Stale.left -= 1
                raise OSError(errno.ESTALE, "Stale file handle")
            return super().readinto(buffer)

    monkeypatch.setattr(hdf5, "WatchedFile", type("Both", (hdf5.WatchedFile, Stale), {}))
    if failures == 1:
        assert (nesa.load(DATA / "v1-nested.h5").complete, Stale.left) == (True, 0)
    else:
        with pytest.raises(InputError, match=r"cannot read.*Stale"):
            nesa.load(DATA / "v1-nested.h5")


def test_runs_and_paths_are_taken_in_any_usual_form(here):
    files = ["a.h5", here / "b.h5"]
    a, b = (nesa.sample(MODEL, seed=seed, output=name) for seed, name in enumerate(files))
    pools = [
        *(nesa.load(files), nesa.load(*files), nesa.load(here.glob("*.h5"))),
        *(nesa.pool(a, b), nesa.pool([a, b]), nesa.pool(map(nesa.load, files))),
    ]
    assert [one.diagnostics()["replicas"] for one in pools] == 6 * [32]
    for wrong in (lambda: nesa.pool(files), lambda: nesa.load(a), lambda: nesa.load([])):
        with pytest.raises(InputError):
            wrong()


def test_a_damaged_byte_is_noticed_or_harmless(here):
    run = SAMPLERS["torus"](output="run.h5")
    whole = (here / "run.h5").read_bytes()
    noticed = 0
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
    first = SAMPLERS["torus"]()
    second = SAMPLERS["muca"]()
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
    dead = run.records[0].dead
    sequence = run.sequence()
    for branch, name in enumerate(("up", "down")):
        rows = (sequence["replica"] == 1) & (sequence["branch"] == name)
        deaths = dead["bonds"][(dead["replica"] == 1) & (dead["branch"] == branch)]
        thresholds = np.repeat(sequence["bonds"][rows], sequence["steps"][rows])
        assert thresholds.tolist() == deaths[:-4][3::4].tolist()
        assert thresholds[-1] == (32, 0)[branch] != thresholds[-2]
