"""A binary heap of walker numbers with the worst walker on top, so a death costs O(log K)."""

from parallel_nesa.kernels.primitives.compiler import Buffer, inline


@inline
def _worse(walkers: Buffer, a: int, b: int) -> bool:
    first = walkers[a]
    second = walkers[b]
    tied = first.level == second.level
    return (first.level < second.level) | (tied & (first.margin > second.margin))


@inline
def push(walkers: Buffer, heap: Buffer, size: int, walker: int) -> None:
    """Add a walker to a heap that holds `size`."""
    hole = size
    while hole > 0 and _worse(walkers, walker, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = walker


@inline
def pop(walkers: Buffer, heap: Buffer, size: int) -> int:
    """Take the worst walker off a heap that holds `size`."""
    worst = heap[0]
    last = size - 1
    hole = 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += _worse(walkers, heap[child + 1], heap[child]) & (child + 1 < last)
        heap[hole] = heap[child]
        hole = child
    push(walkers, heap, hole, heap[last])
    return worst
