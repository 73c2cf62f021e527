"""Real nodes, in the test's process or in their own, and real commands."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import ROSClock
from rclpy.executors import TimeoutException
from rclpy.parameter import Parameter
from rclpy.time import Time
from rclpy.time_source import TimeSource
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64

from dmed_ros.nodes.robot.estimator import DmedNode
from dmed_ros.nodes.toolkit.remote import Remote
from dmed_ros.nodes.toolkit.wire import LATCHED

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 120.0
STEADY_ROUNDS = 20  # for which estimates have to agree

_TICK_MS = 20
_MOST_PASSES = 20  # over the ready callbacks in one tick: other processes may never pause


class Program:
    """A process with its output in files. A mark in their environment tells its descendants."""

    def __init__(self, command, folder, environment=()):
        self._mark = uuid.uuid4().hex
        self._out, self._log = (folder / f"{self._mark}.{name}" for name in ("out", "log"))
        environment = {**os.environ, "DMED_TEST_MARK": self._mark, **dict(environment)}
        with self._out.open("w") as out, self._log.open("w") as log:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdout=out,
                stderr=log,
                cwd=ROOT,
                env={name: value for name, value in environment.items() if value is not None},
                start_new_session=True,
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def log(self):
        return self._log.read_text()

    def wait(self, timeout=2 * PATIENCE):
        status = self.process.wait(timeout)
        assert "Traceback" not in self.log + self.out, self.log + self.out
        return status

    def result(self, timeout=2 * PATIENCE):
        assert self.wait(timeout) == 0, self.log
        return json.loads(self.out)

    def interrupt(self, ending=signal.SIGINT):
        """As a terminal does it: to the whole foreground group."""
        os.killpg(self.process.pid, ending)
        return self

    def family(self, word=""):
        """The ids of this process and of all that it has started, if their command has `word`."""
        found = []
        for entry in Path("/proc").glob("[0-9]*"):
            try:
                marked = self._mark.encode() in (entry / "environ").read_bytes()
                if marked and word.encode() in (entry / "cmdline").read_bytes():
                    found.append(int(entry.name))
            except OSError:
                pass
        return found

    def shared_memory(self):
        """The files in /dev/shm that this process and its descendants have mapped."""
        files = set()
        for pid in self.family():
            with contextlib.suppress(OSError):
                files.update(re.findall(r"/dev/shm/\S+", Path(f"/proc/{pid}/maps").read_text()))
        return files


class Lab(Remote):
    """The nodes in this process, and the lab's own timers, run on a clock of the lab's.

    It ticks as soon as their callbacks are done, so they see the same rounds and packets on any
    machine. While a program runs beside them, it waits for the wall clock too.
    """

    def __init__(self, folder):
        super().__init__(timeout=PATIENCE)
        self.folder = folder
        self._nodes, self._programs = [], []
        self._statuses, self._latest = {}, defaultdict(list)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self._time, self._clock, self._now_ms = TimeSource(), ROSClock(), 0
        self._time.ros_time_is_active = True
        self._time.attach_clock(self._clock)

    @property
    def seconds(self):
        return self._now_ms / 1000

    def wait(self, condition, timeout=None):
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        while not condition():
            if (began := time.monotonic()) >= deadline:
                return False
            self._now_ms += _TICK_MS
            self._time.clock_callback(Clock(clock=Time(nanoseconds=self._now_ms * 10**6).to_msg()))
            for _ in range(_MOST_PASSES):
                if not self._run_ready_callbacks():
                    break
            if any(program.process.poll() is None for program in self._programs):
                time.sleep(max(0.0, began + _TICK_MS / 1000 - time.monotonic()))
        return True

    def _run_ready_callbacks(self):
        """One message for each subscription. Return whether there was anything to do."""
        found = False
        with contextlib.suppress(TimeoutException):
            while True:
                task, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                found = True
                task.result()  # raises what the callback raised
        return found

    def close(self):
        """The lab goes first: Fast DDS can deadlock in a process that sees others leave."""
        for node in list(self._nodes):
            self.remove(node)
        super().close()
        for program in self._programs:
            for pid in program.family():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGINT)
        for program in self._programs:
            program.process.wait(PATIENCE)

    def until(self, condition, timeout=PATIENCE):
        if not self.wait(condition, timeout):
            verdicts = [f"{name}: {status.message}" for name, status in self._statuses.items()]
            latest = [f"{topic}: {heard[-1:]}"[:200] for topic, heard in self._latest.items()]
            logs = [(program.out + program.log)[-2000:] for program in self._programs]
            raise AssertionError("\n".join(["timed out", *verdicts, *latest, *logs]))

    def add(self, node_type, namespace="/", **parameters):
        """A node in this process."""
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        node = node_type(
            context=self.node.context, namespace=namespace, parameter_overrides=overrides
        )
        self._nodes.append(node)
        (on_the_wall,) = [x for x in node.timers if x.callback == node.wall_ticker._tick]
        node.create_timer(
            on_the_wall.timer_period_ns / 1e9, on_the_wall.callback, clock=self._clock
        )
        node.destroy_timer(on_the_wall)
        for member in (node, *node.guests):
            self._time.attach_clock(member.get_clock())
            self.node.executor.add_node(member)
        return node

    def remove(self, node):
        self._nodes.remove(node)
        for member in (node, *node.guests):
            member.close()
            member.destroy_node()
            self.node.executor.remove_node(member)

    def robots(self, values, **parameters):
        """A `dmed_node` and a sensor for each name, all on one shared topic."""
        parameters = {"rate": 50.0, "shared_topic": "/air", **parameters}
        for name, value in values.items():
            self.publish(f"/{name}/reading", Float64(data=float(value)))
        return [self.add(DmedNode, f"/{name}", **parameters) for name in values]

    def run(self, *command, environment=()):
        self._programs.append(Program(command, self.folder, environment))
        return self._programs[-1]

    def dmed(self, *arguments, environment=()):
        return self.run(sys.executable, "-m", "dmed_ros", *arguments, environment=environment)

    def start(self, executable, namespace="/", *words, environment=(), **parameters):
        """A node in a process of its own, as `ros2 run` starts it."""
        given = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        program = (sys.executable, "-m", "dmed_ros.executables", executable, "--ros-args")
        return self.run(
            *program, "-r", f"__ns:={namespace}", *given, *words, environment=environment
        )

    def scenario(self, **keys):
        path = self.folder / f"{uuid.uuid4().hex}.yaml"
        path.write_text(json.dumps(keys, default=str))
        return path

    def publisher(self, topic, message_type, qos=10):
        """A publisher that someone has subscribed to."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.until(publisher.get_subscription_count)
        return publisher

    def publish(self, topic, message, rate=20.0, qos=10):
        """Publish `message`, as it is at the time, until the timer that is returned is canceled."""
        publisher = self.node.create_publisher(type(message), topic, qos)
        return self.every(1 / rate, lambda: publisher.publish(message))

    def every(self, seconds, callback):
        return self.node.create_timer(seconds, callback, clock=self._clock)

    def watch(self, topic, message_type, qos=10):
        """A list that fills with the topic's messages."""
        if topic not in self._latest:
            self.node.create_subscription(message_type, topic, self._latest[topic].append, qos)
        return self._latest[topic]

    def medians(self, namespace):
        return self.watch(f"/{namespace}/median", Float64, LATCHED)

    def median(self, namespace):
        heard = self.medians(namespace)
        return heard[-1].data if heard else float("nan")

    def settled(self, namespace):
        heard = self.watch(f"/{namespace}/settled", Bool, LATCHED)
        return heard[-1].data if heard else None

    def agree(self, namespaces, value, tolerance, timeout=PATIENCE):
        """Wait until each robot's last `STEADY_ROUNDS` estimates are all new, and all right."""
        watched = [(heard, len(heard)) for heard in map(self.medians, namespaces)]

        def is_steady(heard, earlier):
            latest = heard[max(earlier, len(heard) - STEADY_ROUNDS) :]
            return sum(abs(each.data - value) <= tolerance for each in latest) == STEADY_ROUNDS

        self.until(lambda: all(is_steady(*each) for each in watched), timeout)

    def verdict(self, node):
        return self._statuses[node].message if node in self._statuses else ""

    def details(self, node):
        """The next details that a node reports."""
        self._statuses.pop(node, None)
        self.until(lambda: node in self._statuses)
        return {entry.key: entry.value for entry in self._statuses[node].values}

    def told(self, node, *words):
        self.until(lambda: all(word in self.verdict(node) for word in words))

    def _on_diagnostics(self, message):
        self._statuses |= {status.name: status for status in message.status}
