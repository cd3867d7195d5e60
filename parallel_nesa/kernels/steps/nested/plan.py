"""Who draws and who sends: a pure function of where the parents live."""

from parallel_nesa.kernels.primitives.compiler import Buffer, kernel


@kernel
def plan_draws(draws: Buffer, count: int, turns: Buffer, quota: Buffer) -> None:
    """Set each draw's `rank` from the `source` ranks of the parents. `quota` has an entry a rank.

    A rank gets as many draws as it has `turns`, in each branch by itself, since their sweeps differ
    in cost. A draw stays with its parent while that rank has room, which sends the fewest walkers.
    """
    first = 0
    while first < count:
        for rank in range(len(quota)):
            quota[rank] = 0
        end = first
        while end < count and draws[end].branch == draws[first].branch:
            quota[turns[end]] += 1
            end += 1
        _assign(draws, first, end, quota)
        first = end


@kernel
def _assign(draws: Buffer, first: int, end: int, quota: Buffer) -> None:
    for index in range(first, end):
        draw = draws[index]
        draw.rank = draw.source if quota[draw.source] > 0 else -1
        quota[draw.source] -= draw.rank >= 0
    spare = 0
    for index in range(first, end):
        if draws[index].rank < 0:
            while quota[spare] == 0:
                spare += 1
            draws[index].rank = spare
            quota[spare] -= 1
