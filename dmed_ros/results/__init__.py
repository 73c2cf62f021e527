"""Metrics, saving and plots."""
