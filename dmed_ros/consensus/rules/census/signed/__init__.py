"""The census rule among robots that may lie (docs/liars.md)."""
