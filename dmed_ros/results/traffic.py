"""How much the robots send."""

from dataclasses import dataclass


@dataclass
class Traffic:
    size: float = 0.0  # in bytes, of all packets together
    rounds: int = 0  # of each robot that has an estimate, whether or not it has sent in them

    def add(self, size: float, rounds: int) -> None:
        self.size += size
        self.rounds += rounds

    @property
    def bytes_per_robot_round(self) -> float:
        return self.size / max(self.rounds, 1)
