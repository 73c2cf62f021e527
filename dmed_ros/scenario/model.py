"""A scenario: the one description that every engine runs."""

from __future__ import annotations

import copy
import json
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dmed_ros.consensus.rules.registry import find_rule
from dmed_ros.consensus.settings import STATISTIC_KEYS, NodeSettings
from dmed_ros.consensus.spaces import Statistic
from dmed_ros.errors import SettingsError, suggest
from dmed_ros.limits import MAX_FIELDS
from dmed_ros.network.delivery import DeliveryTable
from dmed_ros.network.draws import Draws
from dmed_ros.network.model import Network
from dmed_ros.network.motion import Waypoints
from dmed_ros.network.moving import MovingLinks
from dmed_ros.scenario import checks
from dmed_ros.scenario.measured import Measured
from dmed_ros.scenario.replay import Replay
from dmed_ros.scenario.scenario_file import DEFAULT_ROUNDS, ScenarioFile, as_plain, read_namespaces
from dmed_ros.scenario.sensors import Truth, valid_only
from dmed_ros.settings.names import natural_order, robot_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import within

LARGE_SWARM = 100
_MOST_AVERAGED_ROUNDS = 100_000  # of moving links: the paths have to be drawn that far

_REPLAY_TIMEOUT_SECONDS = 1.0  # and three rounds: room for a busy machine


class Scenario:
    """Make one with `load_scenario`. The graph is built, and files are read, when first used."""

    def __init__(self, document: Mapping[str, Any], source: str = "scenario") -> None:
        self.document = document
        self.source = source  # for messages
        self._warnings: list[str] = []
        self._node_settings: dict[str, NodeSettings] = {}
        with within(source):
            self.file = file = ScenarioFile.read(document)
            self.seed, self.rounds, self.rate = file.seed, file.rounds, file.rate
            self.sensors, self.events = file.sensors, file.events
            with within("estimator"):
                self._given = dict(file.estimator or {})  # with what the sensors' type implies
                self.estimator = self._read_estimator()
            with within("sensors"):
                self._given |= self.sensors.implied_settings(self.estimator)
                self.estimator = self._read_estimator()
            self._measured = Measured(file, self.estimator, self._warnings)
            self.namespaces = {name.lstrip("/"): name for name in file.robots or self._named()}
            self.robots = tuple(self.namespaces)
            checks.check_names(self)
            if file.gazebo and document.get("sensors") is None:
                with within("gazebo"):
                    self.sensors = file.gazebo.stand_in(self.robots)
            for robot in file.overrides or {}:
                with within(f"overrides: {robot}"):
                    self._warnings += checks.check_override(self, robot, self._given)
            checks.check_keys_and_radios(self)
            checks.check_askers(self)

    @property
    def seconds_per_round(self) -> float:
        return self.sensors.seconds_per_round or 1 / self.rate

    @cached_property
    def statistic(self) -> Statistic:
        return self.estimator.of_rule.statistic()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names of several fields; none for a single quantity."""
        if self.estimator.labels or self.sensors.topic or self.sensors.bag:
            return self.estimator.labels
        if recording := self._measured.recording:
            return recording.fields if len(recording.fields) > 1 else ()
        with within(f"{self.source}: sensors"):
            count = self.sensors.fixed_values(len(self.robots)).shape[1]
        return tuple(f"field_{n + 1}" for n in range(count)) if count > 1 else ()

    @property
    def fields(self) -> int:
        return len(self.labels) or 1

    @cached_property
    def truth(self) -> Truth:
        """The true values, which live sensors do not have."""
        fields = self.fields
        with within(f"{self.source}: sensors"):
            if self.sensors.topic:
                raise SettingsError("a live topic exists only on ROS; give values, a file or a bag")
            replay = None
            if self.sensors.is_recorded:
                timeouts = {x: self.settings_of(x).sensor_timeout_seconds for x in self.robots}
                replay = self._measured.replay(timeouts, self.seconds_per_round)
            source = replay or self.sensors.fixed_values(len(self.robots))
            found = len(source.recording.fields) if isinstance(source, Replay) else source.shape[1]
            if found != fields or found > MAX_FIELDS:
                raise SettingsError(
                    f"found {found} fields, where sensor_field names {fields} "
                    f"and the limit is {MAX_FIELDS}"
                )
            self.sensors.require_fit(fields)
        for event in self.events:
            for robot, value in event.stuck.items():
                if len(value) not in (1, fields):
                    raise SettingsError(
                        f"{self.source}: events: stuck: {robot} has {len(value)} of {fields} fields"
                    )
        return Truth(
            self.robots,
            source,
            self.seconds_per_round,
            self.events,
            self.estimator.valid_range,
            self.sensors.drift,
        )

    def readings(self, round_: int, draws: Draws) -> NDArray[np.float64]:
        """Robots × fields × trials, and NaN where a node would take none.

        A recorded sample holds through an invalid reading, so there NaN says that it has expired.
        """
        truth = self.truth.at(round_)
        readings = self.sensors.readings(truth, round_, draws)
        if not self.estimator.valid_range:
            return readings
        readings = valid_only(readings, self.estimator.valid_range)
        held = truth[..., None] if self.sensors.is_recorded else np.nan
        return np.where(np.isnan(readings), held, readings)

    @cached_property
    def network(self) -> Network:
        """The links. Under `range_meters`, those of `motion` or else at the spawn poses, if any."""
        with within(f"{self.source}: gazebo"):
            places = self.file.gazebo.places(self.robots) if self.file.gazebo else None
        return self.network_at(places)

    def network_at(self, places: NDArray[np.float64] | None) -> Network:
        """The links of robots that start at these places."""
        given = self.file.network
        seconds = given.seconds_per_round or self.seconds_per_round
        table: DeliveryTable | MovingLinks
        with within(f"{self.source}: network"):
            if measured := self._measured.links_among(self.robots):
                table = measured
            elif given.motion:
                given.motion.require_room(seconds)
                paths = Waypoints(given.motion, len(self.robots), self.seed, places)
                rounds = min(self.rounds or DEFAULT_ROUNDS, _MOST_AVERAGED_ROUNDS)
                table = given.moving_links(self.robots, paths.at, rounds * seconds)
                places = paths.at(0)
            else:
                table, places = given.fixed_links(self.robots, self.seed, places)
        return Network(table, given, seconds, places)

    @property
    def needs_live_poses(self) -> bool:
        """Whether the links go by positions that only the robots' pose topics can tell."""
        network = self.file.network
        return bool(network.range_meters) and not (network.motion or self.file.gazebo)

    def verify(self) -> list[str]:
        """Read every file and build the graph, so that any error comes now. Return the warnings."""
        if not self.sensors.topic:
            self.truth.at(0)
        elif any(event.stuck for event in self.events):
            raise SettingsError(f"{self.source}: events: a live sensor cannot be made stuck")
        self.network.mean_delivery()
        checks.check_packet_room(self)
        with within(f"{self.source}: estimator"):
            self.statistic.space.require_fit(self.fields, self.labels)
        bias_decay = self.sensors.bias_decay if self.sensors.bias else 1.0
        return list(dict.fromkeys(self._warnings + self.estimator.warnings(bias_decay)))

    def node_parameters(self, robot: str) -> dict[str, Any]:
        """What one robot's `dmed_node` is told, beyond its defaults."""
        given = {**self._given, **(self.file.overrides or {}).get(robot, {})}
        given = {key: value for key, value in given.items() if value is not None}
        given = {"rule": self.estimator.rule, "rate": self.rate} | given
        if self.sensors.topic:
            given.setdefault("sensor_topic", self.sensors.topic)
        else:  # a sim_sensor speaks, whatever was recorded
            given["sensor_type"] = "std_msgs/msg/Float64" + ("MultiArray" if self.labels else "")
            given["sensor_field"] = self.labels or "data"
        given["enabled"] = robot not in self.absent_at_start
        settings = NodeSettings.read(given)
        return {key: getattr(settings, key) for key in given}

    def ros_parameters(self, robot: str, *, lockstep: bool) -> dict[str, Any]:
        """A replay repeats each sample until it expires, so its nodes must not wait again."""
        parameters = self.node_parameters(robot) | {"lockstep": lockstep}
        if self.sensors.is_recorded:
            late = _REPLAY_TIMEOUT_SECONDS + 3 / self.rate
            parameters["sensor_timeout_seconds"] = 0.5 / parameters["rate"] if lockstep else late
        return parameters

    def node_settings(self, robot: str) -> NodeSettings:
        if robot not in self._node_settings:
            self._node_settings[robot] = NodeSettings.read(self.node_parameters(robot))
        return self._node_settings[robot]

    def settings_of(self, robot: str) -> NodeSettings:
        """What a robot runs on in the simulator. Those with no overrides share one object."""
        return self.node_settings(robot) if robot in (self.file.overrides or ()) else self.estimator

    def origin(self, robot: str) -> str:
        """The frame and the entries of its recorded readings, which have to be the others' too."""
        return self._measured.recording.origins.get(robot, "") if self._measured.recording else ""

    def under_rule(self, rule: str) -> Scenario:
        """A copy in which all robots run `rule`. It shares the graph and what files were read."""
        self.verify()
        keys = NodeParameters.parameters() | find_rule(rule).settings_type.parameters()
        kept = {*keys, *STATISTIC_KEYS}  # so that a rule which cannot do them refuses

        def its_own(given: Mapping[str, Any] | None) -> dict[str, Any]:
            return {key: value for key, value in (given or {}).items() if key in kept}

        changed = copy.copy(self)
        changed._given = its_own(self._given) | {"rule": rule}
        changed.document = {
            **self.document,
            "estimator": changed._given,
            "overrides": {name: its_own(own) for name, own in (self.file.overrides or {}).items()},
            "signed": self.file.signed and rule == "census",
        }
        changed.file, changed._node_settings = ScenarioFile.read(changed.document), {}
        changed.estimator = changed._read_estimator()
        return changed

    @cached_property
    def needs_relay(self) -> bool:
        """False if the robots are told to reach each other directly."""
        told = [self.file.estimator or {}, *(self.file.overrides or {}).values()]
        return not any(given.get("neighbors") or given.get("shared_topic") for given in told)

    @property
    def has_liars(self) -> bool:
        return any(event.lie for event in self.events)

    @property
    def has_decisions(self) -> bool:
        """Whether an event or a limit asks for any."""
        told = [self.estimator, *map(self.node_settings, self.file.overrides or ())]
        limits = (getattr(x, key, ()) for x in told for key in ("decide_below", "decide_above"))
        return any(limits) or any(event.decide for event in self.events)

    @property
    def is_large(self) -> bool:
        """Whether its nodes on ROS go without what makes many of them slow (docs/nodes.md)."""
        return len(self.robots) > LARGE_SWARM

    @cached_property
    def absent_at_start(self) -> frozenset[str]:
        absent: set[str] = set()
        for event in self.events:
            if event.round == 0:
                absent = (absent | set(event.leave)) - set(event.join)
        return frozenset(absent)

    def topic(self, robot: str, name: str) -> str:
        """One of a robot's topics, as seen from the swarm's own namespace."""
        topic = self.node_settings(robot).topic(name)
        return topic if topic.startswith("/") else f"{self.namespaces[robot]}/{topic}"

    def known(self, robots: Iterable[object]) -> tuple[str, ...]:
        """Return the robots' names, or raise if the scenario lacks one."""
        names = tuple(map(robot_name, robots))
        for name in names:
            if name not in self.namespaces:
                raise SettingsError(f"there is no robot '{name}'; {suggest(name, self.robots)}")
        return names

    def as_text(self) -> str:
        """The scenario as one string that `load_scenario` reads back, from any folder."""
        document = {**self.document, "robots": list(self.namespaces.values())}
        text = json.dumps(document, ensure_ascii=False, default=as_plain)
        # Escaped, a path is safe from the tidying of typed text. YAML has no surrogate pairs.
        return re.sub("[\x7f-\uffff]", lambda found: f"\\u{ord(found[0]):04x}", text)

    def _read_estimator(self) -> NodeSettings:
        given = self._given
        misplaced = {
            "rate": "set it at the top of the file",
            "robot_name": "set it for one robot under overrides",
            "enabled": "use events",
            "lockstep": "use dmed swarm --lockstep",
        }
        for key, remedy in misplaced.items():
            if key in given:
                raise SettingsError(f"{key} does not belong here; {remedy}")
        return NodeSettings.read({**given, "rate": self.rate})

    def _named(self) -> tuple[str, ...]:
        if self._measured.recording is not None:
            return self._measured.recording.robots
        if self._measured.links is not None:
            return self._measured.links.robots
        if edges := self.file.network.edges:
            return tuple(sorted({name for edge in edges for name in edge}, key=natural_order))
        if isinstance(self.sensors.values, tuple):
            return read_namespaces(len(self.sensors.values))
        if self.file.gazebo and self.file.gazebo.spawn:
            return read_namespaces(len(self.file.gazebo.spawn))
        raise SettingsError(
            "robots is missing, and no file names them; expected a number or a list"
        )
