"""The ways to give couplings and fields, in Python and on the command line."""

import itertools
import json
import shlex

import nibabel
import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import InputError, NesaWarning, Potts, couplings, lattice
from parallel_nesa.cli import main

from support.weighted import COUPLINGS, FIELD, FORBIDDING, GRAPH, MODELS, enumerated


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"couplings": [1, 2]}, "each of the 12 rows"),
        ({"couplings": -COUPLINGS}, "sites 0 and 1 is -.* at least 0"),
        ({"couplings": np.full(12, np.nan)}, "is nan"),
        ({"couplings": np.zeros(12)}, "all couplings are 0"),
        ({"field": FIELD.T}, r"give \(3, 3, 3\) or \(9, 3\)"),
        ({"field": FIELD * np.nan}, "NaN"),
        ({"field": np.where(np.arange(9)[:, None] == 4, -np.inf, FIELD)}, "every colour at site 4"),
        ({"field": "strong"}, "real numbers"),
    ],
)
def test_bad_couplings_and_fields_are_refused(parts, message):
    with pytest.raises(InputError, match=message):
        Potts(GRAPH, 3, **parts)


def test_probabilities_are_pointed_out():
    with pytest.warns(NesaWarning, match="logarithms"):
        Potts(GRAPH, 3, field=np.exp(FIELD) / np.exp(FIELD).sum(axis=1, keepdims=True))


def test_models_are_equal_by_their_couplings_and_field_however_the_edges_are_listed():
    backwards = lattice.from_edges(GRAPH.edges[::-1, ::-1])
    assert (
        Potts(backwards, 3, COUPLINGS[::-1])
        == MODELS["couplings"]
        != Potts(backwards, 3, COUPLINGS)
    )
    assert Potts(GRAPH, 3, field=FIELD.reshape(3, 3, 3)) == MODELS["field"] != Potts(GRAPH, 3)
    assert Potts(GRAPH, 3, np.ones(12)).is_plain


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nesa.sample(MODELS["couplings"]), "use `nesa scan`"),
        (lambda: nesa.sample(Potts(GRAPH, 3, field=FORBIDDING)), "use `nesa scan`"),
        (lambda: nesa.muca(MODELS["field"]), "use `nesa scan`"),
        (lambda: nesa.scan(MODELS["field"], beta="critical"), "no exact critical point"),
        (lambda: nesa.scan(MODELS["field"], beta=2, beta_max=1), "beyond beta_max=1"),
        (lambda: nesa.scan(MODELS["field"], beta_max=-1), "positive"),
        (lambda: nesa.scan(MODELS["field"], error=1, beta=1).thermodynamics(1.5), "beta_max=1.5"),
        (lambda: nesa.scan(MODELS["field"], error=1, seed=1).density_of_states(), "no g"),
        (lambda: nesa.evidence(MODELS["couplings"]), "`field`"),
    ],
)
def test_what_a_method_cannot_do_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_couplings_follow_axes_distances_and_seeds():
    torus = lattice.cubic(3, 4, 5)
    stride = np.abs(np.diff(torus.edges)).ravel()
    expected = np.select([stride < 3, stride < 12], [1, 2], 3)
    assert np.array_equal(couplings.by_axis(torus, [1, 2, 3]), expected)
    corner = lattice.from_mask([[0, 1, 1], [0, 0, 1]], 8)
    by_pair = dict(
        zip(map(frozenset, corner.edges.tolist()), couplings.by_distance(corner), strict=True)
    )
    assert by_pair == pytest.approx(
        {frozenset(k): j for k, j in {(0, 1): 1, (1, 2): 1, (0, 2): 0.5**0.5}.items()}
    )
    line = lattice.from_points([(0, 0), (2, 0), (6, 0)], radius=4)
    assert couplings.by_distance(line).tolist() == [1, 0.5]
    sample = couplings.random_bonds(torus, 10, 1)
    assert sorted(sample) == [1] * 90 + [10] * 90
    assert not np.array_equal(sample, couplings.random_bonds(torus, 10, 2))


def test_a_graphs_weights_become_its_couplings(tmp_path):
    rows = [f"{a} {b} {j!r}\n" for (a, b), j in zip(GRAPH.edges, COUPLINGS.tolist(), strict=True)]
    (path := tmp_path / "g").write_text("from to weight\n" + "".join(rows))
    with pytest.raises(InputError, match='weights="use"'):
        nesa.read_graph(path)
    assert Potts(nesa.read_graph(path, weights="use"), 3) == MODELS["couplings"]
    matrix = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])
    assert Potts(lattice.from_adjacency(matrix, weights="use"), 2).couplings.tolist() == [2, 3]
    matrix[2, 1] = 4
    with pytest.raises(InputError, match="differs from that of the way back"):
        lattice.from_adjacency(matrix, weights="use")
    with pytest.raises(InputError, match="at least 0"):
        lattice.from_adjacency(-matrix, weights="use")


def uai(q, factors):
    scopes = "".join(f"{len(scope)} {' '.join(map(str, scope))}\n" for scope, _ in factors)
    tables = "".join(f"\n{one.size}\n{' '.join(map(str, one.ravel()))}\n" for _, one in factors)
    return f"MARKOV\n3\n{q} {q} {q}\n{len(factors)}\n{scopes}{tables}"


@pytest.mark.parametrize("q", [2, 3])
def test_a_uai_file_has_its_sum_at_beta_1(tmp_path, q):
    rng = np.random.default_rng(q)
    factors = [((1,), rng.random(q) * (np.arange(q) > 0))]
    for scope in ((0, 1), (2, 1), (1, 0)):
        factors += [(scope, np.outer(*rng.random((2, q))) * np.exp(rng.random() * np.eye(q)))]
    (tmp_path / "m.uai").write_text(uai(q, factors))
    total = sum(
        np.prod([table[tuple(spins[site] for site in scope)] for scope, table in factors])
        for spins in itertools.product(range(q), repeat=3)
    )
    assert enumerated(nesa.read_uai(tmp_path / "m.uai"), 1)["ln_z"] == pytest.approx(np.log(total))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (uai(2, [((0, 1), 2 - np.eye(2))]), "factor 0 is repulsive"),
        (uai(3, [((0, 1), 1 + np.diag([1.0, 2, 3]))]), "no Potts model"),
        (uai(2, [((0, 1), np.eye(2))]), "forbids"),
        (uai(2, [((0, 1, 2), np.ones(8))]), "joins 3"),
        (uai(2, [((0, 7), np.ones(4))]), "does not fit"),
        (uai(2, [((0, 1), np.ones(4))])[:-5], "no valid UAI"),
    ],
)
def test_other_uai_files_are_refused(tmp_path, content, message):
    (tmp_path / "m.uai").write_text(content)
    with pytest.raises(InputError, match=message):
        nesa.read_uai(tmp_path / "m.uai")


@pytest.fixture
def cli(here, capsys):
    np.save("field.npy", FIELD.reshape(3, 3, 3))

    def call(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return call


def test_the_options_reach_the_model_and_its_file(cli, here):
    (here / "m.uai").write_text(uai(2, [((0, 1), 1 + np.eye(2))]))
    uniform = Potts(GRAPH, 3, couplings.by_axis(GRAPH, [1, 2]), MODELS["uniform field"].field)
    for options, model in {
        "-L 3 --boundary open --field field.npy": MODELS["field"],
        "--graph m.uai": nesa.read_uai("m.uai"),
        "-L 3 --boundary open -q 3 --couplings 1 2 --uniform-field 0.3": uniform,
    }.items():
        cli(f"scan {options} --error 1 --seed 1 -o s.h5 --force")
        assert nesa.load("s.h5").model == model
    assert "favoured_share" in cli("analyze s.h5").out
    assert json.loads(cli("analyze s.h5 --format json").out)["closure"]["value"] is None
    assert "stops at β = 3" in cli("extend s.h5 --error 0.1 --beta 4", status=2).err
    cli("extend s.h5 --error 0.03")
    for kind in ("overview", "summands", "diagnostics"):
        cli(f"plot s.h5 --kind {kind} -o {kind}.svg")
    for options, message in {
        "-L 3": "with -q",
        "-L 3 -q 2 --field field.npy": "has 3 colours",
        "-L 4 --field field.npy": "field.npy: the field has the shape",
        "-L 3 -q 2 --random-bonds 10": "give both",
        "-L 3 -q 2 --couplings 1": "2 axes",
        "--graph m.uai --field field.npy": "whole model",
    }.items():
        assert message in cli(f"scan {options} -o x.h5", status=2).err


def test_samples_are_averaged_on_the_command_line(cli):
    for seed in (1, 2):
        sample = f"--random-bonds 5 --disorder-seed {seed}"
        cli(f"scan -L 3 -q 2 {sample} --error 1 --seed {seed} -o {seed}.h5")
    assert "--average" in cli("analyze 1.h5 2.h5", status=2).err
    (row,) = json.loads(cli("analyze --average 1.h5 2.h5 --beta 0.3 --format json").out)["rows"]
    assert row["ln_z"] == pytest.approx(np.mean([nesa.load(f"{n}.h5").ln_z(0.3) for n in (1, 2)]))


def test_candidates_are_compared_and_a_second_call_goes_on_from_the_files(cli, here):
    np.savetxt("two.csv", FIELD[:, :2], delimiter=",")
    line = "evidence -L 3 --boundary open --field two.csv field.npy --error 0.05 --seed 1 -o out"
    first = cli(line + " --format json")
    assert [row["q"] for row in json.loads(first.out)["rows"]] == [2, 3]
    assert "taken as given" in first.err
    assert (here / "out/evidence.png").stat().st_size > 10_000
    assert cli(line.replace("--seed 1", "--seed 2") + " --format json").out == first.out


def test_marginals_keep_the_shape_and_the_affine_of_a_nifti(cli, here):
    mask = np.random.default_rng(1).random((3, 4, 5)) < 0.8
    field = np.random.default_rng(2).normal(size=(3, 4, 5, 2))
    affine = np.diag([2.0, 3, 4, 1])
    nibabel.Nifti1Image(mask.astype("u1"), affine).to_filename("mask.nii.gz")
    nibabel.Nifti1Image(field, affine).to_filename("field.nii")
    line = "marginals --mask mask.nii.gz --field field.nii --beta 0 --error 0.1"
    cli(line + " -o p.nii.gz")
    found = nibabel.load("p.nii.gz")
    assert np.array_equal(found.affine, affine)
    expected = np.exp(field) / np.exp(field).sum(axis=-1, keepdims=True) * mask[..., None]
    assert found.get_fdata() == pytest.approx(expected, abs=1e-6)
    assert np.array_equal(
        nibabel.load("p-labels.nii.gz").dataobj, np.where(mask, field.argmax(-1), -1)
    )
    cli(line + " -o p.png")
    assert (here / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "--force" in cli(line + " -o p.nii.gz", status=2).err
