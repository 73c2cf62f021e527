"""A group of robots agrees on the median of its sensor readings, over lossy links."""

import sys

from dmed_ros.moved import MovedModules

__version__ = "0.1.0"

# First, because colcon leaves the files of an earlier build where they were.
sys.meta_path.insert(0, MovedModules())
