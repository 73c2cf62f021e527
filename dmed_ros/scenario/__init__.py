"""The scenario file as typed, checked values."""
