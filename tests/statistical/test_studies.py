"""Each of the paper's studies at its smallest, with a finding that must come out of it."""

import csv

import pytest

from parallel_nesa.studies import STUDIES

from support.processes import nesa

pytestmark = pytest.mark.slow

FINDINGS = {
    "errors": ("scatter over the reported error", "agrees"),
    "parallel": ("the error follows", "agrees"),
    "muca": ("exponent of N in the work at fixed K", "agrees"),
    "steps": ("collapses", "agrees"),
    "autocorrelation": ("essentially no autocorrelation", "**differs**"),
    "thermodynamics": ("ln Z(β_c) by the scan", "agrees"),
    "magnetism": ("magnetisation against Swendsen–Wang", "agrees"),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_reaches_its_finding(here, name):
    report = nesa(f"study {name} --preset quick -o out").stdout
    claim, verdict = FINDINGS[name]
    (line,) = (line for line in report.splitlines() if claim in line)
    assert line.endswith(f"| {verdict} |")
    assert (here / f"out/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert len(list(csv.DictReader((here / f"out/{name}.csv").read_text().splitlines()))) > 2


def test_ranks_share_a_study(here):
    assert "on 2 ranks" in nesa("study parallel --preset quick -o out", ranks=2).stdout
