"""Whether a neighbor is a stranger, whose estimate is suddenly far off (docs/algorithm.md).

Both rules average their neighbors' estimates, so a single far one would throw the group.
"""

from dataclasses import dataclass

LONGEST_PROBATION = 100


@dataclass(slots=True)
class Doubt:
    """It ends when either count reaches 0, and the neighbor's estimate is then averaged in."""

    patience: int  # further packets that may be far off, before they are believed
    probation: int = 0  # packets that have to be near: as many as were far

    def outlasts(self, is_far: bool) -> bool:
        """Count one packet, and return whether the neighbor is still a stranger."""
        if is_far:
            self.patience -= 1
            self.probation = min(self.probation + 1, LONGEST_PROBATION)
        else:
            self.probation -= 1
        return self.patience >= 0 and self.probation > 0

    @property
    def is_confirmed(self) -> bool:
        """Whether it rests on more than one packet."""
        return self.probation > 1
