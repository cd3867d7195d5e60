"""Union–find over numbered nodes, and one random colour for each tree.

A parent's number never exceeds its child's, so one pass in order colours every tree.
"""

from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance
from parallel_nesa.kernels.primitives.vectors import scale_to_bytes


@inline
def plant(parent: Buffer, nodes: int) -> None:
    for node in range(nodes):
        parent[node] = node


@inline
def join(parent: Buffer, a: int, b: int) -> None:
    # Two hops nearly always reach the root, and cost less than a mispredicted test after one.
    root_a = parent[parent[a]]
    root_b = parent[parent[b]]
    while (parent[root_a] ^ root_a) | (parent[root_b] ^ root_b):
        above_a = parent[parent[root_a]]
        above_b = parent[parent[root_b]]
        parent[root_a] = above_a
        parent[root_b] = above_b
        root_a = above_a
        root_b = above_b
    root = min(root_a, root_b)
    parent[root_a] = parent[root_b] = parent[a] = parent[b] = root


@kernel
def colour_trees(stream: Buffer, parent: Buffer, colours: Buffer, nodes: int, q: int) -> None:
    """Give each node the colour of its root. Writes up to 15 colours past the last node."""
    counter = stream[0]
    reject = (1 << 16) % q
    done = 0
    while done < nodes:
        counter, a = advance(counter)
        counter, b = advance(counter)
        counter, c = advance(counter)
        counter, d = advance(counter)
        if scale_to_bytes(colours, done, (a, b, c, d), q, reject):
            done += 16
    stream[0] = counter
    for node in range(nodes):
        colours[node] = colours[parent[node]]
