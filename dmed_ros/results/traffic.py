"""How much the robots send."""

from dataclasses import dataclass


@dataclass
class Traffic:
    size: float = 0.0  # in bytes, of all packets together
    packets: int = 0  # a robot sends at most one in a round

    def add(self, size: float, packets: int) -> None:
        self.size += size
        self.packets += packets

    @property
    def bytes_per_robot_round(self) -> float:
        return self.size / max(self.packets, 1)
