"""Pseudo-terminals that stand in for transparent radios: what one is given, the others hear."""

import contextlib
import os
import random
import select
import threading
import time
import tty
from collections import defaultdict
from pathlib import Path


class SerialAir:
    """Each receiver loses a share of the bursts, and finds a share of the other bytes garbled."""

    def __init__(self, folder: Path, lost: float = 0, garbled: float = 0, seed: int = 0) -> None:
        self.bursts: dict[str, list[tuple[float, bytes]]] = defaultdict(list)  # by sender, timed
        self._folder, self._lost, self._garbled = folder, lost, garbled
        self._random = random.Random(seed)
        self._ends: dict[str, tuple[int, int]] = {}
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def plug(self, name: str) -> str:
        """Return the port's path, which is the same each time, as udev's links are."""
        air, port = os.openpty()
        tty.setraw(port)
        os.set_blocking(air, False)
        (self._folder / name).symlink_to(os.ttyname(port))
        with self._lock:
            self._ends[name] = air, port
        return str(self._folder / name)

    def unplug(self, name: str) -> None:
        (self._folder / name).unlink()
        with self._lock:
            for end in self._ends.pop(name):
                os.close(end)

    def say(self, data: bytes, besides: str = "") -> None:
        for name, (air, _) in self._ends.items():
            if name != besides and self._random.random() >= self._lost:
                with contextlib.suppress(BlockingIOError):  # nobody reads that port
                    os.write(air, bytes(map(self._garble, data)))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for name in list(self._ends):
            self.unplug(name)

    def _garble(self, byte: int) -> int:
        is_hit = self._random.random() < self._garbled
        return byte ^ self._random.randrange(1, 256) if is_hit else byte

    def _carry(self) -> None:
        while not self._closing.wait(0.005):
            with self._lock:
                names = {air: name for name, (air, _) in self._ends.items()}
                for air in select.select(names, [], [], 0)[0]:
                    data = os.read(air, 65_536)
                    self.bursts[names[air]].append((time.monotonic(), data))
                    self.say(data, besides=names[air])
