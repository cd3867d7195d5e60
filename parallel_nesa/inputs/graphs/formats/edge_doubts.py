"""The ways in which a table of edges can be read as two different graphs."""

import re
from collections import Counter

import numpy as np

from parallel_nesa.errors import InputError, option
from parallel_nesa.inputs.delimited import BLANKS, Row, Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges

from .edge_columns import Layout

_NOT_A_KIND = {"node", "site", "vertex", "id", "source", "target", "from", "to", "src", "dst"} | {
    *("first", "second", "left", "right", "start", "end", "head", "tail", "row", "col", "column"),
    *("one", "other", "parent", "child", "origin", "destination", "neighbour", "neighbor"),
}


def check_line_of_counts(table: Table) -> None:
    """A first line of whole numbers that is not as wide as the rest counts something."""
    if len(table.sample) < 3 or not all(map(str.isdecimal, table.sample[0].cells)):
        return
    first, *rest = table.sample
    widths = {len(row.cells) for row in rest}
    if len(first.cells) == 3 and first.cells[0] == first.cells[1] and widths == {2}:
        raise table.source.error(_as_matrix_market("pattern"), first.line)
    if len(first.cells) == 1:
        if widths == {2}:
            otherwise = "start the line with # if edges follow"
        elif widths == {3}:
            otherwise = f"give {option('graph_format', 'gwt')} if edges with weights follow"
        else:
            otherwise = f"start the line with # and give {option('graph_format', 'adjlist')}"
        raise table.source.error(
            f"this may be the number of sites; give {option('graph_format', 'gal')} if each site "
            f"follows with its number of neighbours, or else {otherwise}",
            first.line,
        )


def _as_matrix_market(field: str) -> str:
    return (
        "these may be the rows, columns and entries of a matrix in Matrix Market's format; put "
        f"`%%MatrixMarket matrix coordinate {field} general` above them"
    )


def check_columns(table: Table, layout: Layout) -> None:
    """Further columns of whole numbers may be weights, but also sites."""
    rows = [row.cells for row in layout.rows]
    error = table.source.error
    width = len(rows[0])
    third = layout.ends[1] + 1
    if layout.is_certain and not 0 < len(layout.headings) < width:
        return
    beyond = [as_number(cell) for cells in rows for cell in cells[third:] if is_number(cell)]
    if width > 3 and abs(width - len(rows)) <= 2 and 0 in beyond and len(beyond) > len(rows):
        raise error(
            "this may be a matrix that is not symmetric or has a fault; give "
            f"{option('graph_format', 'matrix')} if it is, or else the two ends with "
            f"{option('columns')}"
        )
    if width <= third or layout.ends[0] or any(len(cells) != width for cells in rows):
        return
    thirds = {cells[third] for cells in rows}
    counts_up = rows[0] == list(map(str, range(width)))
    if counts_up and table.separator != BLANKS and len(thirds) > 1:
        raise error(
            "this may be the header that pandas gives to columns without names; give "
            f"{option('columns', (0, 1))} if it is, or else {option('columns', (1, 2))}",
            layout.rows[0].line,
        )
    are_weights = thirds == {"1"} or "weight" in "".join(layout.headings[third:][:1]).lower()
    may_be_sites = not are_weights and all(map(str.isdecimal, thirds))
    if may_be_sites and len({cells[0] for cells in rows}) == len(rows) > 1:
        raise error(
            "no two lines start alike, so the first column may number the rows; give "
            f"{option('columns', (2, 3))} if it does, {option('columns', (1, 2))} if the third "
            f"holds weights, or {option('graph_format', 'adjlist')} if each line has a site and "
            "its neighbours"
        )


def check_first_line(table: Table, layout: Layout, found: LabelledEdges) -> None:
    first = layout.rows[0]
    labels = list(found.index)
    for row in [row for row in table.sample if row.line < first.line][:-1]:
        if len(row.cells) == len(first.cells) and found.index.keys() >= set(row.cells[:2]):
            raise table.source.error("an edge stands above the header; move it down", row.line)
    if layout.is_certain and layout.headings:
        return
    if found.numeric and _may_be_size_of_matrix(first, found):
        problem = _as_matrix_market("real") + ", or move this line down if it is an edge"
    elif found.may_start_with_counts():
        if max(map(int, labels[2:] or labels)) > max(map(int, labels[:2])):
            remedy = "start the line with # if they are"  # no format with counts has such labels
        else:
            rudy = option("graph_format", "rudy")
            remedy = f"give {rudy} if edges follow them or metis if neighbours do"
        problem = (
            f"these may be the numbers of sites and edges; {remedy}, or move the line down if it "
            "is an edge"
        )
    elif found.numeric or len(labels) < 4:
        return
    elif _has_words_only_on_top(found):
        problem = (
            f"{labels[0]!r} and {labels[1]!r} are not two numbers, as on the other lines; "
            "start the line with # if it is a heading, or else correct it"
        )
    elif np.count_nonzero(found.edges < 2) == 2 and not first.cells[-1].startswith(("{", "(")):
        problem = (  # but networkx writes no header
            f"{labels[0]!r} and {labels[1]!r} occur nowhere else, so they may be a heading; name "
            f"the ends with {option('columns')}, start a title with #, or move the line down if it "
            "is an edge"
        )
    else:
        return
    raise table.source.error(problem, first.line)


def _may_be_size_of_matrix(first: Row, found: LabelledEdges) -> bool:
    entries = len(found.edges) - 1
    highest = str(max(found.index))
    return entries > 1 and first.cells[2:] == [str(entries)] and highest in first.cells[:2]


def _has_words_only_on_top(found: LabelledEdges) -> bool:
    """As under a header, or under lines such as `nodes 4` and `edges 3`."""
    words = np.array([not is_number(str(label)) for label in found.index])
    rows = words[found.edges].any(axis=1)
    top = int(rows.sum())
    once = words[found.edges].sum() == words.sum()
    are_few = once and top <= min(3, len(rows) - 2) and rows[:top].all()
    return bool(top and (are_few or not words[2:].any()))


def comments_or_names(
    table: Table, layout: Layout, found: LabelledEdges, remarked: list[Row]
) -> list[str]:
    """A warning if what was passed over as a comment may be a name, or the end of one."""
    known = found.index
    doubtful = {}
    for number, line in table.source.lines():
        if re.match(r"\s*(#|%|//)[^\s#%/]", line) and not layout.ends[0]:
            cells = table.split(line.strip())
            is_row = len(cells) == len(layout.rows[0].cells) and cells[1] in known
            if cells[0] in known or (is_row and cells[0].lstrip("#%/") not in known):
                doubtful[number] = cells[0]
    uses = np.bincount(found.edges.ravel())
    remarks = Counter(row.cells[-1] for row in remarked)
    for number, cells, text, remark in remarked if table.separator != BLANKS else ():
        is_open = text.endswith(" ") and text.rstrip().endswith(cells[-1])  # not in quotes
        never_alone = uses[known[cells[-1]]] == remarks[cells[-1]]
        if is_open and (never_alone or not re.match(r"(#|//)\s+\D", remark)):
            doubtful[number] = remark
    return [
        f"{table.source.name}, line {line}: {doubtful[line][:40]!r} is read as a comment; "
        "if it belongs to a name, put quotes around that name"
        for line in sorted(doubtful)[:1]
    ]


def two_kinds(table: Table, layout: Layout, found: LabelledEdges) -> list[str]:
    """A warning if headings such as user and film stand over columns that share numbers."""
    if len(layout.headings) <= max(layout.ends):
        return []
    one, other = (layout.headings[end] for end in layout.ends)
    if table.separator == BLANKS and not (one.islower() and other.islower()):
        return []  # a title of two words
    kinds = [
        {word.lower() for word in re.findall(r"[A-Z]?[a-z]{2,}|[A-Z]{3,}", name)} - _NOT_A_KIND
        for name in (one, other)
    ]
    if not all(kinds) or kinds[0] & kinds[1] or not len(np.intersect1d(*found.edges.T)):
        return []
    doubt = (
        f"{table.source.name} has the same numbers under {one!r} and {other!r}, each being one "
        "site; if they are two kinds of node, number them apart, or else name both with "
        f"{option('columns')}"
    )
    if (found.edges[:, 0] == found.edges[:, 1]).any():  # which would be blamed on a self-loop
        raise InputError(doubt)
    return [doubt]
