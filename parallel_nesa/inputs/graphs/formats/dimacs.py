"""DIMACS and PACE: `p edge N M`, and then `e i j`, `a i j weight`, or in PACE just `i j`."""

import re

from parallel_nesa.errors import option
from parallel_nesa.inputs.delimited import as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges, check_edge_count
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network

_PROBLEM = re.compile(r"p (?!w?cnf|hs|h?td \d+ \d+ \d)([a-z]+) (\d{1,18}) (\d{1,18})( \d{1,18})?.*")


def read(source: Source) -> Network:
    found = LabelledEdges(source, numeric=True)
    counts = None
    for number, line in source.lines():
        words = line.lower().split("#")[0].split()
        if not words or words[0][0] in "c%" or words[0] == "n":  # n says something of one node
            continue
        if counts is None:
            counts = (*_counts(source, number, words), number)
            continue
        words = words[words[0] in ("e", "a") :]
        if len(words) not in (2, 3) or not all(map(is_number, words)):
            raise source.error(f"{line.strip()[:40]!r} is no edge; correct it", number)
        found.add(number, words[0], words[1], as_number(words[2]) if words[2:] else 1.0)
    if counts is None:
        raise source.error(f"it has no line `p edge N M`; give another {option('graph_format')}")
    sites, edges, number = counts
    network = found.numbered_network(sites, first=0 if 0 in found.index else 1)
    check_edge_count(source, network, edges, number)
    return network


def _counts(source: Source, line: int, words: list[str]) -> tuple[int, int]:
    if not (problem := _PROBLEM.fullmatch(" ".join(words))):
        raise source.error("this is not a graph's `p edge N M`; check the file's format", line)
    if problem[1] == "ocr" and problem[4]:  # two kinds of node, numbered one after the other
        return int(problem[2]) + int(problem[3]), int(problem[4])
    return int(problem[2]), int(problem[3])
