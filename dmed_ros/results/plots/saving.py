"""Writing pictures to files, whole or not at all."""

import os
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from dmed_ros.errors import RunError
from dmed_ros.results.folder import STAGING
from dmed_ros.results.plots.curves import error_figure
from dmed_ros.results.plots.estimates import estimates_figure
from dmed_ros.results.plots.network import network_figure
from dmed_ros.results.result import Result
from dmed_ros.results.storage import PICTURES


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    # A user's matplotlibrc may ask for LaTeX or a dark ground, for which these are not made.
    with style.context("default"), warnings.catch_warnings():
        # A label in a script that the font lacks shows as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(path)


def save_pictures(result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Draw `PICTURES` in a folder that exists, and return their paths."""
    drawers = (estimates_figure, error_figure, network_figure)
    try:
        with tempfile.TemporaryDirectory(prefix=STAGING, dir=folder) as scratch:
            for name, draw in zip(PICTURES, drawers, strict=True):
                save_figure(partial(draw, result), Path(scratch, name))
            for name in PICTURES:
                Path(scratch, name).replace(Path(folder, name))
    except OSError as error:
        raise RunError(f"cannot write in {folder}: {error.strerror or error}") from None
    return [Path(folder, name) for name in PICTURES]
