"""The example controller for headings."""
