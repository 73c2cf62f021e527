"""`managed_dmed_node`: a `dmed_node` with ROS's lifecycle, silent and deaf until it is active."""

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from dmed_ros.nodes.robot.estimator import DmedNode


class ManagedDmedNode(LifecycleNodeMixin, DmedNode):
    _is_active = False

    def __init__(self, name: str = "dmed_node", **options: Any) -> None:
        DmedNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._change_state: Any = self._service_change_state.callback
        self._service_change_state.callback = self._change_state_or_refuse

    def _change_state_or_refuse(self, request: Any, response: Any) -> Any:
        """rclpy raises on a transition that the state lacks, where rclcpp reports a failure."""
        try:
            return self._change_state(request, response)
        except rclpy_implementation.RCLError:
            self.get_logger().warning(f"Refused transition {request.transition.id} in this state.")
            response.success = False
            return response

    @property
    def why_idle(self) -> str:
        return super().why_idle if self._is_active else "Not active."

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._unread.clear()
        self._is_active = True
        return super().on_activate(state)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._leave_group()
        return super().on_deactivate(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._leave_group()
        return super().on_shutdown(state)

    def _leave_group(self) -> None:
        self.close()
        self._start_afresh()
        self._is_active = False
