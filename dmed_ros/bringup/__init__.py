"""From a scenario to running processes."""
