"""Parameters that are defined once, the names of robots, and a node's own settings."""

from dmed_ros.settings.parameters import FLAG, TEXT, choice, integer, list_of, number, parameter

__all__ = ["FLAG", "TEXT", "choice", "integer", "list_of", "number", "parameter"]
