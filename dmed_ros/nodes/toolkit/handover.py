"""Carrying the rules of `register_rule` from a notebook or a script to the nodes that it starts."""

import base64
import os
import pickle
import sys
import zlib
from collections.abc import Mapping

from dmed_ros.consensus import Rule, register_rule
from dmed_ros.errors import MissingDependencyError, SettingsError, some

_VARIABLE = "DMED_ROS_RULES"
_MOST_BYTES = 100_000  # Linux takes 128 KiB for one variable


def hand_over(rules: Mapping[str, type[Rule]]) -> dict[str, str]:
    """What a node's environment needs for `take_over` to find these rules."""
    if not rules:
        return {}
    refusal = f"cannot hand the rule {some(rules)} to other processes"
    remedy = "put the rule in a package with an entry point"
    try:
        import cloudpickle
    except ImportError:
        raise MissingDependencyError(f"{refusal}: install cloudpickle 3, or {remedy}") from None
    try:
        for rule in rules.values():  # the nodes may be unable to import its module
            if not rule.__module__.startswith("dmed_ros."):
                cloudpickle.register_pickle_by_value(sys.modules[rule.__module__])
        text = base64.b64encode(zlib.compress(cloudpickle.dumps(dict(rules)))).decode()
    except (pickle.PicklingError, TypeError, KeyError) as error:
        raise SettingsError(f"{refusal} ({error}); {remedy}") from None
    if len(text) > _MOST_BYTES:
        raise SettingsError(f"{refusal}: it takes more than {_MOST_BYTES:,} bytes; {remedy}")
    return {_VARIABLE: text}


def take_over() -> None:
    """Register the rules that the process which started this one has handed over."""
    if text := os.environ.get(_VARIABLE):
        for name, rule in pickle.loads(zlib.decompress(base64.b64decode(text))).items():
            register_rule(name, rule)
