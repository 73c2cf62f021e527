"""The census rule (docs/census.md)."""
