"""When the walkers have reached the prior.

The up branch starts with no bonds and the down branch with all of them. They have forgotten
their starts once their mean numbers of bonds cross, and burn-in lasts three times that long.
Should they never cross, the two branches still cover every level between them.
"""

from dataclasses import dataclass

SWEEPS_PER_ROUND = 8
_FEWEST_ROUNDS = 4


@dataclass
class BurnIn:
    sites: int
    rounds: int = 0
    met_at: int = 0  # the round in which the branches crossed, or 0

    def observe(self, from_empty: int, from_full: int) -> None:
        """Take note of the bonds that all walkers of each branch have after a round."""
        self.rounds += 1
        if not self.met_at and from_empty >= from_full:
            self.met_at = self.rounds

    @property
    def finished(self) -> bool:
        if self.met_at:
            return self.rounds >= max(_FEWEST_ROUNDS, 3 * self.met_at)
        # A run gives each walker some N × sweeps sweeps, so this stays a small part of it.
        return self.rounds >= 256 + self.sites // 32
