"""The folder behind `--out`: written whole or not at all, and never over someone's files."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from dmed_ros.errors import RunError, SettingsError, some
from dmed_ros.scenario.files import fleet_table

RECORDING = "recording.json"
STAGING = ".dmed-unfinished-"
# File managers leave these in any folder that they have shown.
_LITTER = (STAGING, "._", ".DS_Store", ".directory", "Thumbs.db", "desktop.ini")


class OutputFolder:
    """A folder for the files `names`, of which the first is JSON with a `format` and `marker` key.

    Making one checks the path, so that a long run does not fail at its end. Files of other names
    that are put there meanwhile stay, and are no obstacle.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        names: Sequence[str],
        marker: str,
        inputs: Collection[Path] = (),
    ) -> None:
        self.path = Path(path).expanduser()
        self._names = names
        self._marker = marker
        self._refuse(self._others_files())
        self.spare(inputs)

    def spare(self, inputs: Collection[Path]) -> None:
        """Refuse a run that reads a file which its result would replace."""
        for name in self._names:
            if self.path.resolve() / name in inputs:
                raise SettingsError(
                    f"--out: this run reads {self.path / name}, which its result would replace; "
                    "give another folder"
                )

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """Lend an empty folder, whose files replace the old ones if the block succeeds."""
        self._refuse([name for name in self._others_files() if name in self._names])
        try:
            with replacing(self.path, self._names) as staging:
                yield staging
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror or error}") from None

    def clear(self) -> None:
        """Make the folder, or remove the earlier result from it."""
        with self.writing():
            pass

    def _refuse(self, foreign: Sequence[str]) -> None:
        if foreign:
            raise SettingsError(
                f"--out: {self.path} holds other files ({some(foreign, 4)}); expected a new or "
                "empty folder, or one with only an earlier result of this command"
            )

    def _others_files(self) -> list[str]:
        """Their names. Raise SettingsError where nothing at all may be written."""
        try:
            nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
            if not nearest.is_dir():
                raise SettingsError(f"--out: {nearest} is a file; expected a folder")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise SettingsError(f"--out: no permission to write in {nearest}")
            found = list(self.path.iterdir()) if nearest == self.path else []
        except OSError as error:
            raise SettingsError(f"--out: {self.path}: {error.strerror}") from None
        found, saved = [x for x in found if not x.name.startswith(_LITTER)], self._first_file()
        has_readings = self.path / fleet_table.NAME in found and not saved.get("use_sim_time")
        if has_readings or self.path / RECORDING in found:
            raise SettingsError(
                f"--out: {self.path} holds a recording, which is never replaced; give a new folder"
            )
        ours = self._names if "format" in saved and self._marker in saved else ()
        return sorted(path.name for path in found if path.name not in ours or not path.is_file())

    def _first_file(self) -> dict[str, Any]:
        """Its contents. A save that was killed as it moved its files in has left it aside."""
        first = self.path / self._names[0]
        if not first.exists():
            first = next(self.path.glob(f"{STAGING}*/files/{first.name}"), first)
        try:
            saved = json.loads(first.read_bytes())
        except (OSError, ValueError):
            return {}
        return saved if isinstance(saved, dict) else {}


@contextlib.contextmanager
def replacing(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Lend an empty folder, whose files take the place of all `names` if the block succeeds."""
    home = folder if folder.is_dir() else folder.parent
    home.mkdir(parents=True, exist_ok=True)
    with _scratch_in(home) as scratch:
        staging = scratch / "files"  # unlike `scratch`, it gets the usual permissions
        staging.mkdir()
        yield staging
        if not folder.exists():
            staging.rename(folder)
            return
        # The folder may be someone's working directory, so it stays. The first file vouches for the
        # others: it goes first and comes last.
        for name in names:
            (folder / name).unlink(missing_ok=True)
        for name in reversed(names):
            if (staging / name).exists():
                (staging / name).rename(folder / name)


@contextlib.contextmanager
def _scratch_in(home: Path) -> Iterator[Path]:
    """A hidden folder. After a save with no other under way, those of killed saves go with it."""
    with _locked(home, is_shared=True):
        scratch = Path(tempfile.mkdtemp(prefix=STAGING, dir=home))
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    with _locked(home, is_shared=False) as is_alone:
        for leftover in home.glob(f"{STAGING}*") if is_alone else ():
            shutil.rmtree(leftover, ignore_errors=True)


@contextlib.contextmanager
def _locked(folder: Path, *, is_shared: bool) -> Iterator[bool]:
    """Whether the lock was had. Windows and some network file systems have none."""
    is_locked = False
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_locked = True
        yield is_locked
