"""What all nodes share: ROS parameters that come from a `Checked` dataclass, and an end."""

import array
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache, partial
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future

from dmed_ros.errors import DmedError, SettingsError, near_miss, suggest
from dmed_ros.nodes.toolkit.even_time import EvenTime, EvenTimer
from dmed_ros.nodes.toolkit.ticker import Ticker
from dmed_ros.settings.parameters import Checked
from dmed_ros.settings.parameters import Parameter as Definition

SettingsT = TypeVar("SettingsT", bound=Checked)

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_WALL_TICK_SECONDS = 0.1


class BaseNode(Node, Generic[SettingsT]):
    """A node whose parameters are `self.settings`. `options` go to `rclpy.node.Node`.

    A node with a `host` shares that node's process, and leaves its diagnostics to it.
    """

    def __init__(
        self,
        name: str,
        settings_type: type[SettingsT],
        host: "BaseNode | None" = None,
        **options: Any,
    ) -> None:
        super().__init__(name, **options)
        self.host = host
        # Not the host's: EventsExecutor starts many timers late if they share one clock.
        self.even_time = EvenTime(self.get_clock())
        # For diagnostics and the like, which have to go on while simulation time stands still.
        on_the_wall = partial(self.create_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.wall_ticker: Ticker = (
            host.wall_ticker if host else Ticker(_WALL_TICK_SECONDS, on_the_wall)
        )
        self._tickers: dict[float, Ticker] = host._tickers if host else {}  # by rate
        self.finished = Future()
        self.guests: list[BaseNode] = []  # the nodes whose host this is
        self.settings = self._declare(settings_type)
        self.add_on_set_parameters_callback(self._on_set_parameters)

    def complete(self, settings: SettingsT) -> SettingsT:
        """Fill in the defaults that depend on where the node runs."""
        return settings

    def apply(self, settings: SettingsT, changed: Collection[str]) -> None:
        """Act on new values of live parameters, or raise SettingsError to refuse them."""

    def close(self) -> None:
        """The last thing that runs before the process ends, however it ends."""

    def every(self, seconds: float, callback: Callable[[], object]) -> EvenTimer:
        """Like `create_timer`, whose timers stall or race when the node's clock is set."""
        return EvenTimer(self, self.even_time, seconds, callback)

    def shared_ticker(self, rate: float) -> Ticker:
        """The one timer of this rate for all the nodes of a host."""
        if rate not in self._tickers:
            self._tickers[rate] = Ticker(1 / rate, (self.host or self).every)
        return self._tickers[rate]

    def refuse_qos_overrides(self, later_topics: Iterable[str] = ()) -> None:
        """For this node's topics. Those for others may be in a `/**` file."""
        for name in self._parameter_overrides:
            if name.startswith("qos_overrides."):
                topics = {each.topic_name for each in self.publishers}
                topics |= {each.topic_name for each in self.subscriptions}
                topics |= set(map(self.resolve_topic_name, later_topics))
                if (topic := name.split(".")[1]) in topics - {"/parameter_events"}:
                    raise SettingsError(
                        f"{name}: this node chooses the QoS of {topic} itself; "
                        "remove the override, or put it under another node's name"
                    )

    def finish(self, error: DmedError | None = None) -> None:
        """End the process, with a failure if there is an `error`."""
        if self.finished.done():
            return
        if error is None:
            self.finished.set_result(None)
        else:
            self.finished.set_exception(error)

    def _declare(self, settings_type: type[SettingsT]) -> SettingsT:
        # rclpy has no public view of the overrides, and some defaults depend on other values.
        given = {name: plain_value(p) for name, p in self._parameter_overrides.items()}
        sections = tuple(f"{name}." for name in settings_type.sections(given))
        ours = {k: v for k, v in given.items() if not (_is_ros_own(k) or k.startswith(sections))}
        known = settings_type.accepting(ours).parameters()
        for name in sorted(ours.keys() - known.keys()):  # a `/**` file may serve other nodes too
            if meant := near_miss(name, [*settings_type.every_parameter(), *_ROS_OWN]):
                raise SettingsError(
                    f"unknown parameter '{name}'; did you mean '{meant}'? "
                    "If it is another node's, put it under that node's name"
                )
            self.get_logger().warning(f"Unknown parameter '{name}'; {suggest(name, known)}")
        if not isinstance(given.get("use_sim_time", False), bool):
            raise SettingsError(
                f"use_sim_time: expected true or false, found {given['use_sim_time']!r}"
            )
        settings = self.complete(settings_type.read({k: v for k, v in ours.items() if k in known}))
        self.declare_values(settings, known)
        return settings

    def declare_values(self, settings: Checked, names: Iterable[str], prefix: str = "") -> None:
        known = settings.parameters()
        declarations: list[Any] = [
            (prefix + name, ros_value(getattr(settings, name)), _descriptor(known[name], prefix))
            for name in names
        ]
        self.declare_parameters("", declarations, ignore_override=True)

    def _on_set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        known = self.settings.parameters()
        changes = {p.name: plain_value(p) for p in parameters if p.name in known}
        try:
            if self.host and any(p.name == "use_sim_time" for p in parameters):
                raise SettingsError("use_sim_time: the nodes of one process keep one clock")
            if None in changes.values():
                raise SettingsError("a parameter cannot be unset")
            settings = replace(self.settings, **changes)
            if changes:
                self.apply(settings, changes.keys())
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)


def _is_ros_own(name: str) -> bool:
    return name.partition(".")[0] in _ROS_OWN


def plain_value(parameter: Parameter) -> Any:
    value = parameter.value
    return value.tolist() if isinstance(value, array.array) else value


def ros_value(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


@cache
def _descriptor(parameter: Definition, prefix: str) -> ParameterDescriptor:
    return ParameterDescriptor(
        name=prefix + parameter.name,
        description=parameter.help,
        additional_constraints=parameter.kind.accepts,
        read_only=not parameter.live,
        dynamic_typing=True,  # so that 20 does for 20.0; `Checked` tests the type
    )
