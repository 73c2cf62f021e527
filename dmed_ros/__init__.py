"""A group of robots agrees on the median of its sensor readings, over lossy links."""

__version__ = "0.1.0"
