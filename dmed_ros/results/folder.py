"""The folder behind `--out`: written whole or not at all, and never over someone's files."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from dmed_ros.errors import RunError, SettingsError, some

STAGING = ".dmed-unfinished-"
# File managers leave these in any folder that they have shown.
_LITTER = (STAGING, "._", ".DS_Store", ".directory", "Thumbs.db", "desktop.ini")


class OutputFolder:
    """A folder for the files `names`, of which the first is JSON with a `format` and `marker` key.

    Making one checks the path, so that a long run does not fail at its end.
    """

    def __init__(self, path: str | os.PathLike[str], names: Collection[str], marker: str) -> None:
        self.path = Path(path).expanduser()
        self._names = list(names)
        self._marker = marker
        self._check()

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """Lend an empty folder, whose files replace the old ones if the block succeeds."""
        self._check()
        try:
            home = self.path if self.path.is_dir() else self.path.parent
            home.mkdir(parents=True, exist_ok=True)
            with _scratch_in(home) as scratch:
                staging = scratch / "files"  # unlike `scratch`, it gets the usual permissions
                staging.mkdir()
                yield staging
                self._move_in(staging)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror or error}") from None

    def _move_in(self, staging: Path) -> None:
        if not self.path.exists():
            staging.rename(self.path)
            return
        # The folder may be someone's working directory, so it stays. The first file vouches for the
        # others: it goes first and comes last.
        for name in self._names:
            (self.path / name).unlink(missing_ok=True)
        for name in reversed(self._names):
            if (staging / name).exists():
                (staging / name).rename(self.path / name)

    def _check(self) -> None:
        try:
            nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
            if not nearest.is_dir():
                raise SettingsError(f"--out: {nearest} is a file; expected a folder")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise SettingsError(f"--out: no permission to write in {nearest}")
            found = list(self.path.iterdir()) if nearest == self.path else []
        except OSError as error:
            raise SettingsError(f"--out: {self.path}: {error.strerror}") from None
        found = [path for path in found if not path.name.startswith(_LITTER)]
        ours = self._names if found and self._holds_our_result() else []
        if foreign := sorted(p.name for p in found if p.name not in ours or not p.is_file()):
            raise SettingsError(
                f"--out: {self.path} holds other files ({some(foreign, 4)}); expected a new or "
                "empty folder, or one with only an earlier result of this command"
            )

    def _holds_our_result(self) -> bool:
        first = self._names[0]
        if not (self.path / first).exists():  # a save may have been killed as it moved its files in
            return any(self.path.glob(f"{STAGING}*/files/{first}"))
        try:
            saved = json.loads((self.path / first).read_bytes())
        except (OSError, ValueError):
            return False
        return isinstance(saved, dict) and "format" in saved and self._marker in saved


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
