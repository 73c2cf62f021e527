"""Folders for the files that a swarm's processes need only while they run."""

import atexit
import shutil
import tempfile
from pathlib import Path


def scratch_folder() -> Path:
    """A new folder that only its owner can read, and that lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="dmed-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
