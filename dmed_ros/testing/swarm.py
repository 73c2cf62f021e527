"""The swarm under test: its robots, and what the test has done to them."""

from collections import Counter
from collections.abc import Iterable

from dmed_ros.errors import SettingsError
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.scenario import Scenario, Source, load_scenario
from dmed_ros.scenario.events import HONEST
from dmed_ros.settings.names import ros_name
from dmed_ros.settings.node import NodeParameters
from dmed_ros.settings.parameters import within

Robots = Iterable[str | int] | str | int


class Swarm:
    def __init__(self, scenario: Source, namespace: str, channel: str, timeout: float) -> None:
        self._scenario = None if scenario is None else load_scenario(scenario)
        settings = self._scenario.estimator if self._scenario else NodeParameters(channel=channel)
        self.relay = settings.node_name("lossy_relay")
        with within("namespace"):
            namespace = namespace.strip("/") and ros_name(namespace.strip("/"))
        self.remote = Remote(f"/{namespace}", timeout)
        self.silenced: set[str] = set()
        self.lies: dict[str, str] = {}
        self.stopped: set[str] = set()  # whose `dmed_node` the test has ended
        self.stops: Counter[str] = Counter()  # and how often

    @property
    def scenario(self) -> Scenario:
        if self._scenario is None:
            self._scenario = load_scenario(
                self.remote.get_parameter(self.relay, "scenario") or None
            )
        return self._scenario

    def known(self, robots: Robots) -> tuple[str, ...]:
        names = self.scenario.known([robots] if isinstance(robots, str | int) else robots)
        if not names:
            raise SettingsError("expected at least one robot")
        return names

    def namespace_of(self, robot: str) -> str:
        """From the root."""
        return self.remote.node.resolve_topic_name(self.scenario.namespaces[robot])

    def run_queued(self) -> None:
        """Run the callbacks for what has arrived, which may precede the test's last change."""
        self.remote.run_ready(sum(1 for _ in self.remote.node.subscriptions))

    def undisturbed(self, robots: Iterable[str]) -> list[str]:
        """Those that are not silenced, and do not lie."""
        lies = {name: kind for e in self.scenario.events for name, kind in e.lie.items()}
        liars = {name for name, kind in (lies | self.lies).items() if kind != HONEST}
        return [name for name in robots if name not in self.silenced and name not in liars]
