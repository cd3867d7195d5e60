"""The commands, called in this process."""

import csv
import io
import json
import math
import shlex
import shutil

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa.cli import main
from parallel_nesa.plotting import KINDS
from parallel_nesa.tables.notation import with_error

from support.reference import DATA

COLUMNS = (
    "ln_z free_energy energy entropy heat_capacity magnetization magnetization_squared "
    "susceptibility binder_ratio"
)
ROW = ["beta", "temperature", *(name + end for name in COLUMNS.split() for end in ("", "_err"))]


@pytest.fixture
def cli(here, capsys):
    for name, source in (("a", "nested"), ("m", "muca"), ("half", "nested-unfinished")):
        shutil.copy(DATA / f"v1-{source}.h5", f"{name}.h5")
    (here / "notes.txt").write_text("0 1\n1 2\n2 0\n")

    def call(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return call


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_a_run_says_what_it_is_and_what_to_type_next(cli):
    out, err = cli("run -L 4x6 -q 3 -o 'my run.h5'")
    info = strict(cli("info 'my run.h5' --format json").out)
    assert out == ""
    assert f"seed={info['seed']}" in err
    assert "24 sites, 48 edges" in err
    assert "closure: " in err
    assert err.endswith("next: nesa analyze 'my run.h5'\n")
    assert (info["complete"], info["progress"], info["ranks"]) == (True, 1, [1])
    cli(f"run -L 4x6 -q 3 --seed {info['seed']} -o a.h5 --force")
    assert cli("analyze a.h5").out == cli("analyze 'my run.h5'").out


@pytest.mark.parametrize(
    ("line", "estimator"),
    [
        ("analyze a.h5", "ladder"),
        ("analyze a.h5 --estimator shrinkage", "shrinkage"),
        ("analyze m.h5", "muca"),
        ("canonical -L 4 -q 2 --sweeps 500 --seed 1", "canonical"),
    ],
)
def test_rows_have_the_promised_columns_in_every_format(cli, line, estimator):
    line += " --beta 0 critical 1:2:3 1000 --format "
    document = strict(cli(line + "json").out)
    assert {"model", "estimator", "closure", "warnings", "rows"} <= set(document)
    assert document["estimator"] == estimator
    assert [list(row) for row in document["rows"]] == 6 * [ROW]
    rows = csv.DictReader(io.StringIO(cli(line + "csv").out))
    assert [{k: float(v) if v else None for k, v in row.items()} for row in rows] == document[
        "rows"
    ]
    assert "0.8813736" in cli(line + "table").out


def test_the_default_analysis_locates_the_transition(cli, potts_run):
    potts_run.save("potts.h5")
    out = cli("analyze potts.h5").out
    for label in ("closure", "heat capacity peak", "susceptibility peak", "latent heat", "τ_int"):
        assert label in out
    assert strict(cli("analyze potts.h5 --format json").out)["transition"] == potts_run.transition()


def test_one_replica_gives_values_without_errors_and_says_why(cli):
    cli("run -L 16 -q 10 --replicas 1 --seed 1 -o one.h5")
    out, err = cli("analyze one.h5 --beta 1 --format json")
    document = strict(out)
    assert (document["rows"][0]["ln_z_err"], document["closure"]["ok"]) == (None, None)
    assert document["rows"][0]["ln_z"] > 0
    assert "only one" in err
    assert strict(cli("dos one.h5 --format json").out)["rows"][0]["ln_g_err"] is None
    shrinkage = strict(cli("analyze one.h5 --beta 1 --estimator shrinkage --format json").out)
    assert shrinkage["rows"][0]["ln_z_err"] > 0


@pytest.mark.parametrize(
    "settings", ["-K 2 --sweeps 1 --replicas 1", "-K 3 -k 2 --sweeps 2 --replicas 2"]
)
@pytest.mark.parametrize("model", ["-L 3 -q 256", "-L 2x1 --boundary open -q 2", "-L 9 -q 5"])
def test_the_least_of_runs_can_be_analysed(cli, model, settings):
    cli(f"run {model} {settings} --seed 1 -o least.h5")
    for estimator in ("ladder", "shrinkage"):
        document = strict(cli(f"analyze least.h5 --estimator {estimator} --format json").out)
        assert all(row["ln_z"] is not None for row in document["rows"])
        assert document["warnings"]


@pytest.mark.parametrize("name", ["a.h5", "m.h5"])
def test_dos_states_its_range(cli, name):
    out, err = cli(f"dos {name} --format json")
    first = strict(out)["rows"][0]
    assert list(first) == ["energy", "ln_g", "ln_g_err"]
    assert (first["energy"], first["ln_g"]) == (0, pytest.approx(math.log(2), abs=0.02))
    assert "from 0 to" in err


def test_an_unfinished_run_is_shown_and_resumed(cli):
    assert "time left" in cli("info half.h5").out
    assert "nesa resume half.h5" in cli("analyze half.h5", status=2).err
    assert "closure" in cli("resume half.h5").err
    assert "finished already" in cli("resume half.h5").err


def test_runs_are_pooled_and_exported(cli, here):
    cli("run -L 4 -q 2 -K 4 --seed 99 -o b.h5")
    assert strict(cli("analyze a.h5 b.h5 --format json").out)["diagnostics"]["replicas"] == 32
    cli("export --beta 1.2 b.h5 --to statistic -o one.csv")
    assert (here / "one.csv").read_text().splitlines()[1].startswith("1.2,")
    cli("export b.h5 --to sequence -o b.csv")
    rows = list(csv.DictReader((here / "b.csv").read_text().splitlines()))
    assert [int(row["steps"]) for row in rows] == nesa.load("b.h5").sequence()["steps"].tolist()


def test_a_graph_is_stored_in_its_run(cli, here):
    assert "3 sites, 3 edges" in cli("run --graph notes.txt -q 3 --seed 1 -o g.h5").err
    (here / "notes.txt").unlink()
    assert nesa.load("g.h5").model.lattice == nesa.lattice.from_edges([(0, 1), (1, 2), (0, 2)])
    assert "peak" in cli("analyze g.h5 --beta critical", status=2).err


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "scaling"])
def test_every_kind_of_figure_is_drawn_for_any_lattice(cli, here, kind):
    cli("run --lattice honeycomb -L 3 -q 3 --seed 1 -o h.h5")
    cli("run --graph notes.txt -q 3 --seed 1 -o g.h5")
    cli(f"plot a.h5 h.h5 g.h5 --kind {kind} -o figure.svg")
    assert "3×3 honeycomb, q=3" in (here / "figure.svg").read_text()


def test_a_scan_shows_configurations_under_the_unit_that_was_asked_for(cli, here):
    cli("scan -L 5 -q 3 --error 1 --seed 1 -o s.h5")
    cli("plot s.h5 --kind snapshots --temperature 0.5 2 -o s.svg")
    assert "T=0.5" in (here / "s.svg").read_text()
    cli("draw s.h5 --temperature 0.01 --count 7 -o spins.npy")
    spins = np.load("spins.npy")
    assert spins.shape == (7, 25)
    assert (spins == spins[:, :1]).all()


def test_sizes_share_their_time_and_go_on_for_more(cli, here):
    cli("scaling --sizes 3 5 -q 2 --for 0.001s --seed 1 -o sizes")
    first = nesa.load("sizes/L5.h5").info()
    cli(f"scaling --sizes 3 5 -q 2 --for {2 + 3 * first['wall_seconds']} -o sizes")
    assert nesa.load("sizes/L5.h5").info()["sweeps_done"] > first["sweeps_done"]
    assert (here / "sizes/scaling.png").exists()
    assert "another lattice" in cli("scaling --sizes 3 5 -q 3 -o sizes", status=2).err


def test_a_snapshot_has_the_shape_of_its_mask(cli, here):
    mask = np.tri(6, 5)
    np.save("mask.npy", mask)
    assert "20 sites, 29 edges, 1 piece" in cli("run --mask mask.npy -q 3 --seed 1 -o mask.h5").err
    (image,) = nesa.plot(nesa.load("mask.h5"), kind="snapshots", beta=1).axes[0].images
    assert np.array_equal(image.get_array().mask, mask == 0)


def test_a_scan_says_what_it_reached_and_goes_wherever_a_run_does(cli, here):
    err = cli("scan -L 20 -q 3 --error 0.2 --seed 1 -o s.h5").err
    assert "expected cost: about" in err
    assert "nesa extend s.h5 --error 0.0" in err
    assert strict(cli("info s.h5 --format json").out)["error_wanted"] == 0.2
    assert "has that error already" in cli("extend s.h5 --error 0.2").err
    assert "at β = 1" in cli("extend s.h5 --error 0.05 --beta 1").err
    assert strict(cli("analyze s.h5 --beta 1 --format json").out)["rows"][0]["ln_z_err"] <= 0.05
    cli("export s.h5 --to statistic --beta 0:2:41 -o table.csv")
    head, *rows = (here / "table.csv").read_text().splitlines()
    assert (head, len(rows)) == ("beta,ln_c,ln_c_err,mean_s,mean_s_err,sd_s,sd_s_err", 41)
    for kind in ("overview", "summands", "diagnostics"):
        cli(f"plot s.h5 a.h5 --kind {kind} -o {kind}.svg")
    assert "solid up, dotted down" in (here / "diagnostics.svg").read_text()
    for line in ("dos s.h5", "plot s.h5 --kind distribution -o x.png"):
        assert "grid of levels" in cli(line, status=2).err


def test_an_estimate_needs_no_file_and_points_a_long_run_to_the_scan(cli, here):
    before = set(here.iterdir())
    assert "nesa scan" in cli("run -L 256 -q 10 --estimate").out
    assert "nesa scan" not in cli("run -L 8 -q 10 --estimate").out
    assert "years of CPU" in cli("scan -L 128 -q 10 --error 1e-4 --estimate").out
    assert set(here.iterdir()) == before


def test_the_table_fits_its_terminal_and_shows_the_chosen_columns(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    printed = cli("analyze a.h5 --beta 1 2").out
    assert max(map(len, (printed + cli("info a.h5").out).splitlines())) <= 80
    assert {"energy/N", "binder_ratio", "apart"} <= set(printed.split())
    head = cli("analyze a.h5 --beta 1 --columns energy,ln_z --format csv").out.splitlines()[0]
    assert head == "beta,energy,energy_err,ln_z,ln_z_err"


def test_results_show_themselves_briefly(ising_run):
    table = ising_run.thermodynamics("0.5:1.5:200")
    assert isinstance(table, dict)
    assert len(repr(table)) < 3000
    assert with_error(table["ln_z"][0], table["ln_z_err"][0]) in repr(table)
    assert table._repr_html_().count("<tr>") == 22
    assert table.to_pandas()["energy_err"].tolist() == table["energy_err"].tolist()
    assert "should be 0: ok" in ising_run._repr_html_()
    assert nesa.plot(ising_run, kind="staircase")._repr_png_().startswith(b"\x89PNG")


def test_the_overview_draws_the_results_and_the_exact_curve(cli, here, ising_run):
    for name, start in (("f.png", b"\x89PNG"), ("f.pdf", b"%PDF")):
        cli(f"plot a.h5 m.h5 -o {name}")
        assert (here / name).read_bytes().startswith(start)
    ours, _, exact = nesa.plot(ising_run, beta="0.5:1.2:8").axes[1].lines
    assert ours.get_ydata().tolist() == ising_run.thermodynamics("0.5:1.2:8")["energy"].tolist()
    assert exact.get_ydata()[-1] == pytest.approx(0.0454569125741)


def test_a_study_reports_and_reuses_its_runs(cli, here):
    assert "12 of 12 runs" in cli("study steps -o out --estimate").err
    assert not (here / "out").exists()
    first = cli("study steps -o out")
    assert first.out.count("agrees") == 4
    assert {"steps.csv", "steps.png", "report.md"} <= {
        path.name for path in (here / "out").iterdir()
    }
    again = cli("study steps -o out")
    assert "0 of 12 runs" in again.err
    assert again.out == first.out


BAD = {
    "run -L 8 -q 3 -K 4 -k 4 -o x.h5": "at most 3",
    "run -L 8 -q 3 -K 1 -o x.h5": "walkers is 1",
    "run -L 8 -q 3 -k 0 -o x.h5": "replace is 0",
    "run -L 8 -q 1 -o x.h5": "from 2 to 256",
    "run -L 8 -q 2.5 -o x.h5": "whole number",
    "run -L 0 -q 2 -o x.h5": "at least 3",
    "run -L 8x8x8 -q 2 -o x.h5": "1 or 2 sides",
    "run -L 99999 -q 2 -o x.h5": "past the limit",
    "run -L 1024 -q 2 --replicas 100000 -o x.h5": "GiB",
    "run -L 8 -q 2 --sweeps 99999999999999999999 -o x.h5": "past the limit",
    "run -L 8 -q 2 --seed -1 -o x.h5": "seed is -1",
    "run -L 8 -q 2 --max-time soon -o x.h5": "90s",
    "run -L 8 -q 2 -o a.h5": "--force",
    "run -L 8 -q 2 -K 1 -o a.h5 --force": "walkers",
    "run -L 8 -q 2 -o missing/x.h5": "writable folder",
    "run -L 8 -q 2 -o . --force": "folder",
    "run -L 8 -q 2": "--output",
    "run --graph missing -q 2 -o x.h5": "cannot read",
    "run --graph notes.txt --lattice cubic -q 2 -o x.h5": "leave them out",
    "muca -L 8 -q 2 --sweeps 5 --round-trips 5 -o x.h5": "one of them",
    "canonical -L 8 -q 2 --beta 1 --sweeps 0": "sweeps is 0",
    "analyze a.h5 --beta -1": "from 0",
    "analyze a.h5 --beta 1 -1e-3": "from 0",
    "analyze a.h5 --beta nan": "from 0",
    "analyze a.h5 --beta 1:2": "a:b:n",
    "analyze a.h5 --temperature 0": "temperature is 0",
    "analyze a.h5 a.h5": "seed",
    "analyze a.h5 m.h5": "one model and method",
    "analyze m.h5 --estimator ladder": "only muca",
    "analyze notes.txt": "not a run file",
    "info missing.h5": "cannot read",
    "resume notes.txt": "not a run file",
    "export a.h5 --to sequence -o notes.txt": "--force",
    "export m.h5 --to sequence -o x": "MUCA",
    "export half.h5 --to sequence -o x": "resume",
    "plot a.h5 -o x.bmp": ".png",
    "plot m.h5 --kind staircase -o x.png": "MUCA",
    "study everything -o x": "choose from",
    "run -L 8 -q 2 --beta 1 -o x.h5": "give both",
    "run -L 8 -q 2 --error 0 -o x.h5": "positive",
    "run -L 8 -q 2 --error 1e-9 -o x.h5": "years of CPU",
    "scan -L 8 -q 2 --error -1 -o x.h5": "positive",
    "scan -L 8 -q 2 --error nan -o x.h5": "positive",
    "scan -L 8 -q 2 --error 1e-9 -o x.h5": "years of CPU",
    "scan -L 8 -q 2 --error 1e-300 -o x.h5": "of CPU",
    "scan -L 8 -q 2 --chains 5 -o x.h5": "even",
    "scan -L 8 -q 2 --neighbours 6 -o x.h5": "4 or 8",
    "extend a.h5": "--error --for",
    "extend a.h5 --error 1e-9": "years of CPU",
    "extend a.h5 --error 1e-300": "of CPU",
    "extend a.h5 --for 1e-9s": "too short",
    "extend half.h5 --for 1m": "resume it first",
    "extend m.h5 --error 0.1": "pool them",
    "analyze a.h5 --columns heat": "choose from",
    "plot a.h5 --kind scaling -o x.png": "two or more sizes",
    "scaling": "either run files or --sizes",
    "scaling a.h5 m.h5 --for 1m": "--for is for --sizes",
    "scaling --sizes 8 -q 2 -o x": "two or more sizes",
    "scaling --sizes 8 8x16 -q 2 -o x": "same proportions",
    "scaling --sizes 8 16 -q 2": "-o",
    "scaling --sizes 8 16 -q 2 --for 1m --sweeps 9 -o x": "either --for or --sweeps",
    "scaling --sizes 8 16 -q 2 -o x --figure x.bmp": ".png",
    "scan -L 8 --boundary open -q 2 --correlation-length -o x.h5": "periodic",
    "draw m.h5 --beta 1 -o x.npy": "MUCA",
    "draw a.h5 --beta 1 --count 0 -o x.npy": "count is 0",
    "draw a.h5 --beta 1:2:3 -o x.npy": "give one",
    "draw a.h5 --beta 1 -o x.png": "snapshots",
    "frobnicate": "--help",
}


@pytest.mark.parametrize(("line", "cause"), BAD.items())
def test_bad_input_gets_one_line_and_changes_nothing(cli, here, line, cause):
    before = {path: path.read_bytes() for path in here.iterdir()}
    out, err = cli(line, status=2)
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_differing_models_and_missing_dead_walkers_are_refused(cli):
    cli("run -L 4 -q 3 --seed 2 -o b.h5")
    assert "differs" in cli("analyze a.h5 b.h5", status=2).err
    assert "--keep-dead" in cli("export b.h5 --to anesthetic -o x", status=2).err


@pytest.mark.parametrize("neighbours", [4, 8])
def test_the_export_names_its_model_and_says_where_bayesimages_would_go_wrong(cli, neighbours):
    cli(f"scan -L 4 --boundary open --neighbours {neighbours} -q 2 --error 1 -o s.h5")
    said = cli("export s.h5 --to statistic -o table.csv").err
    assert "4x4 open square" in said
    assert f"among {neighbours} neighbours" in said
    assert ("bayesImageS" in said) == (neighbours == 8)
