"""The life of a node's process: start ROS, spin until told to stop, and leave nothing behind."""

import atexit
import gc
import os
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from dmed_ros.errors import DmedError, SettingsError
from dmed_ros.nodes.toolkit.base import BaseNode
from dmed_ros.settings.parameters import QUOTING
from dmed_ros.signals import interrupted
from dmed_ros.watchdog import exit_after

_POLL_SECONDS = 0.1
# A busy receiver drops a goodbye if it learns first that its sender is gone.
_LAST_MESSAGES_SECONDS = 0.2
_LEAVING_SECONDS = 4  # for each of two steps; `ros2 launch` kills a process after 10
# At Python's 700, a host scans each packet several times before it frees it anyway.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_OBJECTS_A_PAIR = 40  # of nodes: census robots build a table of each other, with no garbage in it


def make_executor(context: Any = None) -> Any:
    """EventsExecutor, whose cost does not grow with the number of topics, where rclpy has it."""
    if os.environ.get("DMED_ROS_EXECUTOR") != "default":
        try:
            from rclpy.experimental import EventsExecutor
        except ImportError:
            pass
        else:
            return EventsExecutor(context=context)
    return SingleThreadedExecutor(context=context)


def run_node(make_node: Callable[[], BaseNode]) -> None:
    """Run a node, and those that it hosts, until it has finished or a signal is pending."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's types for bad arguments are private, and differ by release
        cause = str(error).split(", at /")[0]
        advice = f". {QUOTING}" * ("same type" in cause or ", y" in cause or ",y" in cause)
        raise SettingsError(f"ROS refused the arguments: {cause}{advice}") from None
    status, participant, nodes = 1, ExitStack(), []
    try:
        node = make_node()
        participant.enter_context(node.handle)  # DDS's participant lives while a handle is in use
        nodes = [*node.guests, node]
        try:
            node.refuse_qos_overrides()
            _spin(node)
        finally:
            for member in (node, *node.guests):
                member.close()
            time.sleep(_LAST_MESSAGES_SECONDS)
        status = 0
    except DmedError as error:
        status = error.exit_status
        raise
    finally:
        _leave_ros(nodes, status)
        atexit.register(_leave_dds, participant, status)


def _leave_ros(nodes: list[BaseNode], status: int) -> None:
    """Fast DDS can deadlock as others leave: https://github.com/eProsima/Fast-DDS/issues/6502."""
    cancel = exit_after(_LEAVING_SECONDS, status)
    try:
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()
    finally:
        cancel()


def _leave_dds(participant: ExitStack, status: int) -> None:
    """The very last step, after any error is printed, because it may never return.

    Some builds of Fast DDS, those in the PyPI wheels too, spin for ever if they are discovering a
    change as the participant is deleted: https://github.com/eProsima/Fast-DDS/issues/6513.
    """
    exit_after(_LEAVING_SECONDS, status)
    participant.close()


def _spin(node: BaseNode) -> None:
    executor = make_executor()
    node.wall_ticker.every(_POLL_SECONDS, lambda: node.finish() if interrupted() else None)
    for member in (*node.guests, node):
        executor.add_node(member)
    gc.freeze()  # the nodes last as long as the process, and need not be scanned again
    gc.set_threshold(max(_OBJECTS_BETWEEN_COLLECTIONS, _OBJECTS_A_PAIR * len(node.guests) ** 2))
    try:
        while not node.finished.done():
            try:
                # With no time limit, some builds of EventsExecutor spin without ever waking.
                executor.spin_until_future_complete(node.finished, timeout_sec=3600.0)
            except Exception as error:
                if not (_is_from_rclpys_callback(error) and rclpy.ok()):
                    raise
                node.get_logger().error(f"Dropped a message: {error!r}", throttle_duration_sec=30)
    finally:
        executor.shutdown()
    node.finished.result()


def _is_from_rclpys_callback(error: Exception) -> bool:
    """Those that others' messages reach. The first raises on a negative `/clock`."""
    files = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)[1:]]
    package = Path(rclpy.__file__).parent
    is_callback = any(file.name in ("time_source.py", "parameter_service.py") for file in files)
    return is_callback and all(file.is_relative_to(package) for file in files)
