"""The ways in which a table of edges can be read as two different graphs."""

import re
from collections import defaultdict

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.storage.graphs.delimited import BLANKS, Row, Table, as_number, is_number
from parallel_nesa.storage.graphs.labels import LabelledEdges

from .edge_columns import Layout, names_ends

_NOT_A_KIND = {"node", "site", "vertex", "id", "source", "target", "from", "to", "src", "dst"} | {
    *("first", "second", "left", "right", "start", "end", "head", "tail", "row", "col", "column"),
    *("one", "other", "parent", "child", "origin", "destination", "neighbour", "neighbor"),
}


def check_columns(table: Table, layout: Layout) -> None:
    """Further columns of whole numbers may be weights, but also sites."""
    rows, first = layout.rows, layout.rows[0]
    width, third = len(first.cells), layout.ends[1] + 1
    if not layout.is_certain and _may_be_a_matrix(layout):
        raise table.source.error(
            "this may be a matrix that is not symmetric or has a fault; "
            "give --graph-format matrix if it is, or else the two ends with --columns"
        )
    if width < 3 or any(len(row.cells) != width for row in rows[1:]):
        if width == 3 and not layout.headings and {len(row.cells) for row in rows[1:]} == {2}:
            _check_matrix_size(table, first)
        return
    if layout.is_certain and not 0 < len(layout.headings) < width:
        return
    if not layout.headings and width == 3:
        _check_matrix_size(table, first)
    counts_up = first.cells == [str(number) for number in range(width)]
    if (
        counts_up
        and table.separator != BLANKS
        and any(r.cells[-1] != first.cells[-1] for r in rows)
    ):
        raise table.source.error(
            "this may be the header that pandas gives to columns without names; "
            "give --columns 0 1 if it is, or else --columns 1 2",
            first.line,
        )
    if third >= width or "weight" in "".join(layout.headings[third : third + 1]).lower():
        return
    beyond = {row.cells[third] for row in rows}
    if beyond <= {"1"} or (len(layout.headings) == width and layout.ends[0]):
        return
    whole = all(cell.isdecimal() for cell in beyond)
    heads = [row.cells[0] for row in rows]
    names = not any(is_number(row.cells[1]) for row in rows) and all(map(is_number, heads))
    if len(set(heads)) == len(heads) > 1 and (whole or (names and _are_names(beyond))):
        raise table.source.error(
            "no two lines start alike, so the first column may number the rows; give "
            "--columns 2 3 if it does, --columns 1 2 if the third holds weights, or "
            "--graph-format adjlist if each line has a site and its neighbours"
        )


def _may_be_a_matrix(layout: Layout) -> bool:
    """Whether it is about square and full of numbers, with more zeros than edges would bring."""
    rows, width = layout.rows, len(layout.rows[-1].cells)
    if width < 4 or not rows[0].cells[0] or not width - 2 <= len(rows) <= width + 1:
        return False
    beyond = [as_number(c) for row in rows for c in row.cells[layout.ends[1] + 1 :] if is_number(c)]
    return 0 in beyond and len(beyond) > len(rows) and not names_ends(layout.headings)


def _are_names(cells: set[str]) -> bool:
    return not any(is_number(c) or c.startswith("{") or c.lower() == "undirected" for c in cells)


def _check_matrix_size(table: Table, first: Row) -> None:
    if not all(cell.isdecimal() and len(cell) < 10 for cell in first.cells):
        return
    height, width, entries = map(int, first.cells)
    rest = [row.cells for row in table.sample if row.line > first.line]
    inside = all(
        cell.isdecimal() and 0 <= float(cell) <= side
        for cells in rest
        for cell, side in zip(cells, (height, width), strict=False)
    )
    if inside and entries > 1 and entries == sum(row.line > first.line for row in table.rows()):
        raise table.source.error(
            "these may be the rows, columns and entries of a matrix; put Matrix Market's "
            "first line above them, or move this line down if it is an edge",
            first.line,
        )


def check_first_line(table: Table, layout: Layout, found: LabelledEdges) -> None:
    first, labels = layout.rows[0], list(found.index)
    headed = layout.is_certain and bool(layout.headings)
    if found.numeric:
        if headed or not found.may_start_with_counts():
            return
        problem = (
            "these may be the numbers of sites and edges; give --graph-format rudy if edges "
            "follow them or metis if neighbours do, or move the line down if it is an edge"
        )
    elif len(labels) < 4:
        return
    elif _has_words_only_on_top(found):
        problem = (
            f"{labels[0]!r} and {labels[1]!r} are not two numbers, as on the other lines; "
            "start the line with # if it is a heading, or else correct it"
        )
    elif headed or first.cells[-1].startswith(("{", "(")):  # networkx writes no header
        return
    elif np.count_nonzero(found.edges < 2) == 2:
        one, other = (str(label) for label in labels[:2])
        problem = (
            f"{one!r} and {other!r} occur nowhere else, so they may be a heading; name the "
            "ends with --columns, start a title with #, or move the line down if it is an edge"
        )
    else:
        return
    raise table.source.error(problem, first.line)


def _has_words_only_on_top(found: LabelledEdges) -> bool:
    """As under a header, or under lines such as `nodes 4` and `edges 3`."""
    words = np.array([not is_number(str(label)) for label in found.index])
    rows = words[found.edges].any(axis=1)
    top = int(rows.sum())
    once = words[found.edges].sum() == words.sum()
    return not words[2:].any() or bool(once and top <= min(3, len(rows) - 2) and rows[:top].all())


def check_names(table: Table, layout: Layout, found: LabelledEdges, remarks: list[Row]) -> None:
    """What was passed over as a title or a comment must not look like a part of the graph."""
    known, error = found.index, table.source.error
    for row in [row for row in table.sample if row.line < layout.rows[0].line][:-1]:
        if len(row.cells) == len(layout.rows[0].cells) and all(c in known for c in row.cells[:2]):
            raise error("an edge stands above the header; move it down", row.line)
    for row in table.tight_comments():
        if len(row.cells) == len(layout.rows[0].cells) and layout.ends[0] == 0:
            start, bare = row.cells[0], row.cells[0].lstrip("#%/ ")
            if start in known or (bare and bare not in known and row.cells[1] in known):
                raise error(
                    f"{start[:40]!r} may be a name or start a comment; "
                    "put quotes around a name, or a space after the sign of a comment",
                    row.line,
                )
    after: dict[str, list[Row]] = defaultdict(list)
    for row in remarks:
        after[row.cells[-1]].append(row)
    uses = np.bincount(found.edges.ravel())
    for name, rows in after.items():
        never_alone, varies = uses[known[name]] == len(rows), len({r.remark for r in rows}) > 1
        for row in rows:
            tight = re.match(r"(#|//)\S", row.remark)
            if re.fullmatch(r"#\s*\d\S*", row.remark) or (never_alone and (tight or varies)):
                raise error(
                    f"{row.remark[:40]!r} may be a comment or a part of the name {name[:40]!r}; "
                    "put quotes around the name",
                    row.line,
                )


def two_kinds(table: Table, layout: Layout, found: LabelledEdges) -> list[str]:
    """A warning if headings such as user and film stand over columns that share numbers."""
    if not found.numeric or len(layout.headings) <= max(layout.ends):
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
        "site; if they are two kinds of node, number them apart, or else name both with --columns"
    )
    if (found.edges[:, 0] == found.edges[:, 1]).any():  # which would be blamed on a self-loop
        raise InputError(doubt)
    return [doubt]
