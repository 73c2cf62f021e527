"""Read robots' readings from a rosbag2 recording (sqlite3 or MCAP), or from one for each robot."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.errors import SettingsError, some
from dmed_ros.scenario.files.bag_messages import Decoded, messages
from dmed_ros.scenario.files.bag_storage import bags_in
from dmed_ros.scenario.files.recording import NO_VALUE, Recording, since_first
from dmed_ros.sensing.fields import field_reader, usual_field
from dmed_ros.sensing.mixing import Mixing
from dmed_ros.sensing.origin import Origin, is_position, origin_reader

Bags = Path | Mapping[str, Path]
_Bag = tuple[Path, ...]  # a folder, or some files

_STEP_BACK_NANOSECONDS = 5 * 10**9  # more than a recorder's queues can reorder


class _Sensor:
    """One topic of one bag, read as a node would."""

    def __init__(self, place: str, first: Decoded, fields: Sequence[str], space: Space) -> None:
        self.place = place  # for messages
        self.fields = list(fields) or [usual_field(first.type_name) or "value"]
        self.samples: list[tuple[int, tuple[float, ...]]] = []  # nanoseconds and values
        self.origin = ""  # that has to be the other robots' too
        self._read = field_reader(first.message, first.type_name, fields, space, (), self._refuse)
        self._origin_of = origin_reader(first.message, fields)
        self._has_frame = is_position(first.type_name, fields, space.name)
        self._mixing = Mixing(space, self.fields)
        self._origins: list[Origin] = []
        self._warnings: dict[str, str] = {}  # by kind
        self._repeats_from = math.inf  # nanoseconds, once the clock has been set back
        self._instead = math.nan  # of the reading, in a message that has none

    def _refuse(self) -> None:
        self._instead = NO_VALUE

    def add(self, decoded: Decoded) -> None:
        if (origin := self._origin_of(decoded.message)) is None:
            return
        self._instead = math.nan
        values = self._read(decoded.message)
        if values is not None and [origin] != self._origins[-1:]:
            self._change_origin(origin)
        self._follow_clock(decoded.nanoseconds)
        self.samples.append((decoded.nanoseconds, values or (self._instead,) * len(self.fields)))

    def _follow_clock(self, nanoseconds: int) -> None:
        back = self.samples[-1][0] - nanoseconds if self.samples else 0
        if back > _STEP_BACK_NANOSECONDS:
            self._repeats_from = min(time for time, _ in self.samples)
            self._warnings["clock"] = f"the recorder's clock goes back by {back / 1e9:g} s"
        if nanoseconds >= self._repeats_from:
            raise SettingsError(
                f"{self._warnings['clock']}, so some times come twice; expected a bag with only "
                "the messages from before that, or from after it"
            )

    def _change_origin(self, origin: Origin) -> None:
        """A driver may be given another frame once. Anything else mixes several sources."""
        self._mixing.see_origin(origin)
        if self._origins:
            if origin in self._origins or origin.entries != self._origins[-1].entries:
                raise SettingsError(f"it mixes several sources: {self._mixing.why}")
            self._warnings["frame"] = self._mixing.why
            if self._has_frame:
                self._warnings["frame"] += ". Only the positions in the last frame are played"
                self.samples.clear()
        self._origins.append(origin)
        self.origin = origin.for_others(self._has_frame)

    def warnings(self, bag: Path, topic: str) -> list[str]:
        found = [f"{self.place}: {text}" for text in self._warnings.values()]
        if not self.samples:
            found.append(f"{self.place}: its messages lack the entry that sensor_field picks")
        if dropped := sum(not math.isfinite(values[0]) for _, values in self.samples):
            found.append(
                f"{bag}: dropped {dropped} of {len(self.samples)} readings on {topic}: NaN, "
                "infinite, absent, marked as invalid, or outside the sensor's range"
            )
        return found


def read_bag(
    bags: Bags, topics: Mapping[str, str], fields: Sequence[str] = (), space: Space = LINE
) -> tuple[Recording, list[str]]:
    """Return the `fields` of each robot's topic, and warnings about the bags.

    A sample's time is when it was recorded: the robots' own stamps may come from clocks that
    disagree. With no `fields`, each type's usual field is read.
    """
    wanted = {robot: _absolute(topic) for robot, topic in topics.items()}
    choices, warnings = _choices(bags, wanted), list[str]()
    read: dict[tuple[_Bag, str], _Sensor] = {}
    found: dict[_Bag, set[str]] = {bag: set() for each in choices.values() for bag in each}
    for bag, its_topics in found.items():
        asked = {topic for robot, topic in wanted.items() if bag in choices[robot]}
        for decoded in (x for path in bag for x in messages(path, asked, its_topics, warnings)):
            key, place = (bag, decoded.topic), f"{bag[0]}, topic {decoded.topic}"
            try:
                if key not in read:
                    read[key] = _Sensor(place, decoded, fields, space)
                read[key].add(decoded)
            except SettingsError as error:
                raise SettingsError(f"{place}: {error}") from None
    sensors = {}
    for robot, topic in wanted.items():
        bag = _the_bag_with(topic, {each: found[each] for each in choices[robot]}, warnings)
        if sensor := read.get((bag, topic)):
            sensors[robot] = sensor
            warnings += sensor.warnings(bag[0], topic)
        else:
            warnings.append(f"{bag[0]}: {topic} has no messages")
    return _as_recording(list(wanted), sensors, warnings), warnings


def _as_recording(
    robots: list[str], sensors: Mapping[str, _Sensor], warnings: list[str]
) -> Recording:
    rows = [(robots.index(robot), *x) for robot, sensor in sensors.items() for x in sensor.samples]
    readings = [time for _, time, values in rows if math.isfinite(values[0])]
    if not readings:
        raise SettingsError(f"{warnings[-1]}; expected a reading on at least one of the topics")
    origins = {robot: sensor.origin for robot, sensor in sensors.items() if sensor.origin}
    if len(set(origins.values())) > 1:
        warnings.append(
            f"the robots' readings are of different frames or entries "
            f"({some(dict.fromkeys(origins.values()), 4)}), so nodes would not be settled"
        )
    first = min(readings)  # a receiver with no fix may not have set the clock either
    owners, times, values = zip(*(row for row in rows if row[1] >= first), strict=True)
    seconds = since_first(times, lambda at: sensors[robots[owners[at]]].place)
    fields = next(iter(sensors.values())).fields
    return replace(Recording.from_samples(robots, fields, seconds, owners, values), origins=origins)


def bag_type(bags: Bags, topics: Mapping[str, str]) -> str:
    """The type of the first message on these topics; empty if there is none."""
    paths = (path for each in _choices(bags, topics).values() for bag in each for path in bag)
    for path in dict.fromkeys(paths):
        with closing(messages(path, [*map(_absolute, topics.values())], set(), [])) as found:
            if first := next(found, None):
                return first.type_name
    return ""


def _absolute(topic: str) -> str:
    return "/" + topic.strip().strip("/")


def _choices(bags: Bags, topics: Mapping[str, str]) -> dict[str, list[_Bag]]:
    """Where each robot's topic may be. In a folder of bags, one with its name is its own."""
    if not topics:
        raise SettingsError(f"{bags}: no topics are given; expected `topics: {{robot_1: /topic}}`")
    if isinstance(bags, Mapping):
        if odd := sorted(bags.keys() ^ topics.keys()):
            raise SettingsError(f"bag and topics have to name the same robots; {some(odd)} differ")
        return {robot: [(bags[robot],)] for robot in topics}
    groups = bags_in(bags)
    named = {path.name.partition(".")[0]: [path] for group in groups.values() for path in group}
    named |= groups
    is_one = not groups or (len(groups) == 1 and next(iter(groups.values()))[0].is_file())
    own = {robot: named.get(robot.rpartition("/")[2]) for robot in topics}
    share_a_topic = len(set(topics.values())) < len(topics)
    if is_one and not (share_a_topic and all(own.values())):
        return {robot: [(bags,)] for robot in topics}
    return {robot: [*map(tuple, [bag] if bag else groups.values())] for robot, bag in own.items()}


def _the_bag_with(topic: str, found: Mapping[_Bag, set[str]], warnings: list[str]) -> _Bag:
    having = [bag for bag, topics in found.items() if topic in topics]
    if len(having) > 1:
        raise SettingsError(
            f"{some((bag[0] for bag in having), 3)} each have {topic}; say whose is which, as in "
            "`bag: {tb1: path, tb2: path}`"
        )
    if not having:
        others = some(sorted(set().union(*found.values())), 40)
        cause = f"{some((bag[0] for bag in found), 3)}: there is no topic {topic}"
        raise SettingsError("; ".join([cause, f"the bag has: {others}", *warnings]))
    return having[0]
