"""A node's `roster_file` and `key_file`. With either, it signs or it does not run."""

from functools import partial
from pathlib import Path

from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import SettingsError
from dmed_ros.nodes.toolkit.diagnostics import Problem


class Keys:
    def __init__(self, settings: NodeSettings) -> None:
        from dmed_ros.keys import private  # and so `cryptography`, which others need not load

        for name in ("roster_file", "key_file"):
            if not getattr(settings, name):
                raise SettingsError(f"{name} is missing; signing needs roster_file and key_file")
        key_file = Path(settings.key_file).expanduser()
        roster_file = Path(settings.roster_file).expanduser()
        self.signer = private.load_signer(settings.robot_name, roster_file, key_file)
        self._next_start = partial(private.next_start, key_file)
        warning = f"Others may read {key_file}; make it private with chmod 600."
        self.problems = [Problem("key", warning)] if private.is_exposed(key_file) else []

    @classmethod
    def of(cls, settings: NodeSettings) -> "Keys | None":
        return cls(settings) if settings.roster_file or settings.key_file else None

    def __str__(self) -> str:
        return f"the keys of {len(self.signer.keyring.names)} robots"

    def new_start(self) -> tuple[str, int]:
        """The robot's name, and a start that is higher than any before."""
        return self.signer.name, self._next_start()
