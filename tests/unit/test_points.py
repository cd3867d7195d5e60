"""Points, from arrays and from files, against distances that are worked out pair by pair."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from parallel_nesa import InputError, NesaWarning, lattice, read_points
from parallel_nesa.cli import main

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.random.default_rng(1).uniform(0, 10, (30, 3)).round(3)
TABLE = pd.DataFrame(POINTS[:, :2], columns=["x", "y"])
IDS = [f"cell {at}" for at in range(30)]


def joined(is_joined):
    return lattice.from_edges(np.argwhere(np.triu(is_joined, 1)), len(is_joined))


def within(points, radius):
    return joined(squareform(pdist(points)) <= radius)


def read(folder, content, **options):
    (folder / "points").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_points(folder / "points", **options)


@given(st.integers(8, 60), st.integers(2, 3), st.integers(1, 7), st.integers(0, 2**32))
def test_radius_and_nearest_give_the_pairs_of_a_search_through_all(
    count, dimensions, nearest, seed
):
    points = np.random.default_rng(seed).random((count, dimensions))
    assert lattice.from_points(points, radius=0.9) == within(points, 0.9)
    chooses = squareform(pdist(points)).argsort(axis=1).argsort(axis=1) <= nearest
    assert lattice.from_points(points, nearest=nearest) == joined(chooses | chooses.T)


def test_a_regular_pattern_is_joined_at_its_spacing_and_its_ties_are_pointed_out():
    points = 0.1 * np.argwhere(np.ones((7, 9)))
    assert lattice.from_points(points, radius=0.1) == lattice.square(9, 7, periodic=False)
    with pytest.warns(NesaWarning, match="equally near.*`radius`"):
        lattice.from_points(points, nearest=3)


def test_points_on_each_other_and_a_radius_that_joins_few_are_pointed_out():
    with pytest.warns(NesaWarning) as caught:
        graph = lattice.from_points([(0, 0)] * 5 + [(1, 0)], nearest=2)
    assert "4 of the points lie on others" in str(caught[-1].message)
    assert np.bincount(graph.edges.ravel()).min() >= 2
    with pytest.warns(NesaWarning, match="3 of the 5 points have no other"):
        lattice.from_points([(0, 0), (1, 0), (5, 0), (9, 0), (13, 0)], radius=1)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (POINTS, {}, "either `radius` or `nearest`"),
        (POINTS, {"radius": 1, "nearest": 2}, "either"),
        (POINTS, {"radius": -1}, "positive"),
        (POINTS, {"radius": 1e-3}, "typically 1.* away"),
        (POINTS, {"nearest": 30}, "from 1 to 29"),
        (POINTS.T, {"radius": 1}, "shape"),
        ([(0, 0), (1, np.nan)], {"radius": 1}, "point 1"),
        (np.random.default_rng(1).random((20_000, 2)), {"radius": 2}, "limit"),
    ],
)
def test_bad_points_are_refused(points, options, message):
    with pytest.raises(InputError, match=message):
        lattice.from_points(points, **options)


FORMS = {
    "csv": TABLE.to_csv(index=False),
    "with an index": TABLE.to_csv(),
    "no header": TABLE.to_csv(index=False, header=False, sep=" "),
    "numbered columns": pd.DataFrame(POINTS[:, :2]).to_csv(index=False),
    "numbered columns and rows": pd.DataFrame(POINTS[:, :2]).to_csv(),
    "names first": TABLE.set_axis(IDS).to_csv(header=False),
    "decimal commas": TABLE.set_axis(IDS).to_csv(sep=";", decimal=","),
    "R's write.table": TABLE.set_axis(IDS).to_csv(sep=" ", index_label=False, quoting=2),
    "Xenium": TABLE.add_suffix("_centroid").assign(total_counts=7, cell_area=2.5).to_csv(),
    "QuPath": TABLE.set_axis(["Centroid X µm", "Centroid Y µm"], axis=1)
    .assign(Area=1)
    .to_csv(sep="\t"),
    "other headings": TABLE.set_axis(["row", "col"], axis=1).assign(kind="T").to_csv(index=False),
    "a title": "Slide 2 of 3\n\n" + TABLE.to_csv(index=False),
    "thousands": (TABLE + 995).map("{:,.3f}".format).to_csv(),
    "utf-16": TABLE.to_csv(sep="\t").encode("utf-16"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_of_table_gives_the_same_graph(tmp_path, content):
    assert read(tmp_path, content, radius=3) == within(POINTS[:, :2], 3)


def test_three_coordinates_are_read_from_tables_and_arrays(tmp_path):
    table = pd.DataFrame(POINTS, columns=["X", "Y", "Z"])
    for content in (table.to_csv(), table.to_csv(index=False, header=False)):
        assert read(tmp_path, content, radius=5) == within(POINTS, 5)
    np.save(tmp_path / "p.npy", POINTS)
    assert read_points(tmp_path / "p.npy", radius=5) == within(POINTS, 5)
    assert read_points(tmp_path / "p.npy", radius=5, columns=(1, 3)) == within(POINTS[:, ::2], 5)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (TABLE.to_csv(header=False), (2, 3)),
        (TABLE.assign(label=3).to_csv(header=False, index=False), (1, 2)),
        (TABLE.set_axis(["a", "b"], axis=1).assign(area=2.5).to_csv(), ("A", "b")),
        (
            TABLE.add_suffix("_global").assign(x_local=1, y_local=2).to_csv(),
            ("x_global", "y_global"),
        ),
    ],
)
def test_columns_that_may_be_others_have_to_be_named(tmp_path, content, columns):
    with pytest.raises(InputError, match="name the coordinates with `columns`"):
        read(tmp_path, content, radius=3)
    assert read(tmp_path, content, radius=3, columns=columns) == within(POINTS[:, :2], 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n3,o\n5,6\n", "line 3: 'o'"),
        ("x,y\n1,2\n3,\n5,6\n", "line 3: it has 1 columns"),
        ("x,y\n1,o\n3,4\n5,6\n", "line 2"),
        ("id,x,y\na,NA,NA\nb,3,4\nc,5,6\n", "line 2"),
        ('x,y\n1.5,2\n"1,234",4\n', "line 3: .* thousands"),
        ("x,y\n", "no points"),
        ("x;y\n995;1\n1.002;2\n998;3\n", "line 3: 1.002 may have a thousands"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: 'Total'"),
        ("1.5,o,2.5\n3.5,4.5,1.5\n5.5,6.5,1.5\n", "line 1: 'o'"),
        ("PAR1", "Parquet"),
    ],
)
def test_every_fault_of_a_table_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, radius=3)


def visium(header):
    """Spots in no order, with their pixels turned and stretched as on a real slide."""
    rng = np.random.default_rng(1)
    spots = rng.permutation([(row, col) for row in range(6) for col in range(row % 2, 12, 2)])
    table = pd.DataFrame(spots, columns=["array_row", "array_col"])
    table.insert(0, "in_tissue", 1 * (rng.random(36) < 0.8))
    table[["pxl_row_in_fullres", "pxl_col_in_fullres"]] = spots @ [[170, 9], [-5, 100]] + 500
    table.index = pd.Index([f"ACGT{at}-1" for at in range(36)], name="barcode")
    return table.to_csv(header=header), spots[table["in_tissue"] == 1]


@pytest.mark.parametrize("header", [True, False])
def test_visiums_spots_in_the_tissue_get_six_neighbours_in_the_order_of_the_file(tmp_path, header):
    content, spots = visium(header)
    rows, columns = np.moveaxis(np.abs(spots[:, None] - spots), -1, 0)
    expected = joined(((rows == 0) & (columns == 2)) | ((rows == 1) & (columns == 1)))
    assert read(tmp_path, content) == expected
    assert read(tmp_path, content, radius=250) == expected


def test_visium_on_squares_is_refused_with_options_that_read_it(tmp_path):
    rows = [
        f"s_{row}_{col},1,{row},{col},{9 * row}.5,{9 * col}.5\n" for row, col in np.ndindex(3, 4)
    ]
    with pytest.raises(InputError, match=r"columns=\(3, 4\) and radius=1"):
        read(tmp_path, "".join(rows))
    found = read(tmp_path, "".join(rows), columns=(3, 4), radius=1)
    assert found == lattice.square(4, 3, periodic=False)


def test_the_command_line_takes_points_and_says_what_it_found(here, capsys):
    content, spots = visium(header=True)
    (here / "spots.csv").write_text(content)
    assert main(["scan", "--points", "spots.csv", "-q", "2", "--estimate"]) == 0
    printed = capsys.readouterr()
    assert f"note: spots.csv is from Visium, with {len(spots)} of 36 spots" in printed.err
    assert f"graph of {len(spots)} sites" in printed.out
    assert main(["scan", "-L", "4", "--radius", "1", "-q", "2", "--estimate"]) == 2
    assert "--radius are for --points" in capsys.readouterr().err


def test_a_column_that_is_empty_in_every_line_is_set_against_the_header(tmp_path):
    path = tmp_path / "points.csv"
    TABLE.assign(y=np.nan).to_csv(path, index_label="id")
    with pytest.raises(InputError, match="it has 2 columns, but the header has 3; fill in"):
        read_points(path, nearest=3)
