"""The code of the manual's tutorials, as it stands there."""

import base64
import re
import sys
from pathlib import Path

import pytest

from support.processes import call

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parents[2] / "docs"


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.S | re.M)


def test_the_first_order_transition_comes_out_of_a_script(here):
    done = call([sys.executable, "-c", "\n".join(code_of("tutorial.md"))], patience=400)
    assert done.returncode == 0, done.stderr
    assert "exactly 1.42606" in done.stdout
    assert {path.name for path in here.iterdir()} == {"distribution.png", "scaling.png", "sizes"}


def test_the_segmentation_recovers_the_truth(here):
    done = call(
        [sys.executable, "-c", "\n".join(code_of("tutorial-segmentation.md"))], patience=400
    )
    assert done.returncode == 0, done.stderr
    assert "the best is q=3" in done.stdout
    assert float(re.search(r"([\d.]+)% of the labels are right", done.stdout)[1]) > 95


def test_the_table_of_a_mask_comes_out_of_a_fresh_notebook(here):
    import nbclient
    from nbformat.v4 import new_code_cell, new_notebook

    notebook = new_notebook(cells=[*map(new_code_cell, [*code_of("tutorial-mask.md"), "run"])])
    nbclient.execute(notebook, timeout=300, kernel_name="python3")
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    table, figure, _, summary = (output.data for output in outputs if "data" in output)
    assert "<th>mean_s</th>" in table["text/html"]
    assert len(table["text/plain"]) < 1500
    assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")
    assert "closure" in summary["text/html"]
    assert any("% |" in output.get("text", "") for output in outputs)
    assert len((here / "table.csv").read_text().splitlines()) == 202
