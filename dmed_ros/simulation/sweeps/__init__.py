"""A scenario under every combination of some keys' values."""
