"""The census rule (docs/rules.md#census)."""
