"""Robots that run their fans when the median temperature is high."""
