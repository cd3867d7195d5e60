"""Who draws and who sends: a pure function of where the parents live."""

from parallel_nesa.kernels.primitives.compiler import Buffer, kernel


@kernel
def plan_draws(draws: Buffer, count: int, quota: Buffer) -> None:
    """Set each draw's `rank` from the `source` ranks of the parents. `quota` has an entry a rank.

    Each branch is split evenly by itself, since their sweeps differ in cost. A draw stays with
    its parent while that rank has room, which sends the fewest walkers that an even split allows.
    """
    ranks = len(quota)
    first = 0
    while first < count:
        end = first + 1
        while end < count and draws[end].branch == draws[first].branch:
            end += 1
        share, odd = divmod(end - first, ranks)
        for rank in range(ranks):
            quota[rank] = share
        # The odd draws of the second branch go to the ranks that got none of the first.
        for extra in range(first, first + odd):
            quota[extra % ranks] += 1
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
