"""A node for scripts and tests, which runs only while its owner waits for something."""

import time
import uuid
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from dmed_ros.errors import RunError, SettingsError

_POLL_SECONDS = 0.05
_RESEND_SECONDS = 2.0


class Remote:
    """It has a context of its own, so it neither needs nor disturbs the caller's `rclpy.init`."""

    def __init__(self, namespace: str = "", timeout: float = 60.0) -> None:
        self.timeout = timeout
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            f"_dmed_probe_{uuid.uuid4().hex[:8]}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}

    def close(self) -> None:
        if self._context.ok():
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()

    def wait(self, condition: Callable[[], object], timeout: float | None = None) -> bool:
        """Run callbacks until `condition` holds. Return False if the time is up first."""
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        while not condition():
            if time.monotonic() >= deadline:
                return False
            self._executor.spin_once(timeout_sec=_POLL_SECONDS)
        return True

    def run_ready(self, most: int) -> None:
        """Run up to `most` callbacks for what has arrived already."""
        for _ in range(most):
            self._executor.spin_once(timeout_sec=0)

    def call(self, service_type: Any, service: str, request: Any) -> Any:
        """Return a service's answer. It may be asked twice: DDS can lose a first reply."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(service_type, service)
        client, calls = self._clients[service], []
        deadline = time.monotonic() + self.timeout
        while self.wait(client.service_is_ready, deadline - time.monotonic()):
            calls.append(client.call_async(request))
            if self.wait(lambda: any(call.done() for call in calls), _RESEND_SECONDS):
                # Later requests follow these in order, so a repeat cannot undo one of them.
                return next(call.result() for call in calls if call.done())
            if time.monotonic() >= deadline:
                break
        name = self.node.resolve_service_name(service)
        raise RunError(f"{name} did not answer within {self.timeout:g} s; is that node running?")

    def get_parameter(self, node: str, name: str) -> Any:
        request = GetParameters.Request(names=[name])
        values = self.call(GetParameters, f"{node}/get_parameters", request).values
        return parameter_value_to_python(values[0]) if values else None

    def set_parameter(self, node: str, name: str, value: Any) -> None:
        """Return once the node has applied the value, or raise with its reason for refusing."""
        kind = Parameter.Type.STRING_ARRAY if value == [] else None
        request = SetParameters.Request(
            parameters=[Parameter(name, kind, value).to_parameter_msg()]
        )
        (result,) = self.call(SetParameters, f"{node}/set_parameters", request).results
        if not result.successful:
            raise SettingsError(f"{node} refused {name}: {result.reason}")
