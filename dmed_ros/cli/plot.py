"""`dmed plot`: draw a saved run."""

import argparse
from pathlib import Path

from dmed_ros.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="a folder from --out; the pictures are written into it"
    )


def run(arguments: argparse.Namespace) -> None:
    from dmed_ros.results import load_result

    folder = Path(arguments.folder).expanduser()
    if folder.is_file():
        folder = folder.parent
    result = load_result(folder)
    options.warn(result.warnings)

    from dmed_ros.results.plots import save_pictures

    for path in save_pictures(result, folder):
        print(path)
