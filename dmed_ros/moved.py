"""Modules that a release had under another path. The old path gives the very same module."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "parameter": "settings.parameters",
    "consensus.dmed": "consensus.rules.dmed.rule",
    "consensus.fit": "consensus.rules.dmed.gamma0",
    "consensus.settling": "consensus.rules.iterative.settling",
    "consensus.tracking": "consensus.rules.tracking",
    "scenario.fields": "sensing.fields",
    "scenario.kinds": "settings.kinds",
    "scenario.names": "settings.names",
    "scenario.node_settings": "consensus.settings",
    "scenario.files.cells": "tables.cells",
    "scenario.files.decimals": "tables.decimals",
    "scenario.files.headings": "tables.headings",
    "scenario.files.outline": "tables.outline",
    "scenario.files.table": "tables.table",
    "scenario.files.text": "tables.text",
    "scenario.files.times": "tables.times",
    "simulation.dmed": "simulation.arrays.dmed",
    "simulation.guarded": "simulation.arrays.guarded",
    "simulation.links": "simulation.arrays.links",
    "simulation.literal": "simulation.arrays.literal",
    "simulation.tracking": "simulation.arrays.tracking",
    "nodes.base": "nodes.toolkit.base",
    "nodes.diagnostics": "nodes.toolkit.diagnostics",
    "nodes.echo": "nodes.toolkit.echo",
    "nodes.process": "nodes.toolkit.process",
    "nodes.remote": "nodes.toolkit.remote",
    "nodes.subscriber": "nodes.toolkit.subscriber",
    "nodes.ticker": "nodes.toolkit.ticker",
    "nodes.wire": "nodes.toolkit.wire",
    "nodes.estimator": "nodes.robot.estimator",
    "nodes.health": "nodes.robot.health",
    "nodes.sensor_input": "nodes.robot.sensor_input",
    "nodes.conductor": "nodes.swarm.conductor",
    "nodes.crowd": "nodes.swarm.large",
    "nodes.host": "nodes.swarm.host",
    "nodes.markers": "nodes.swarm.markers",
    "nodes.monitor": "nodes.swarm.monitor",
    "nodes.positions": "nodes.swarm.positions",
    "nodes.progress": "nodes.swarm.progress",
    "nodes.relay": "nodes.swarm.relay",
    "nodes.scenario_node": "nodes.swarm.scenario_node",
    "nodes.sim_sensor": "nodes.swarm.sim_sensor",
    "nodes.switchboard": "nodes.swarm.presence",
    "nodes.watchers": "nodes.swarm.sampling",
    "nodes.steering": "nodes.rendezvous.steering",
}
_PREFIX = "dmed_ros."


class MovedModules:
    """A finder and loader for `sys.meta_path`. It imports nothing until an old path is used."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make the empty module that `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        new = _PREFIX + MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(new)
