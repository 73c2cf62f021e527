"""Robots that lie, for scenarios and tests. A real robot loads none of this."""
