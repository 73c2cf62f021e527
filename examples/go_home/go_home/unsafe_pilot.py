"""What not to do: each robot compares the median with the limits on its own. The suite fails."""

from std_msgs.msg import Float64

from go_home import pilot

HIGH = 0.8


class UnsafePilot(pilot.Pilot):
    def listen(self) -> None:
        self.create_subscription(Float64, "settled_median", self.on_median, 1)

    def on_median(self, message: Float64) -> None:
        if not pilot.LOW <= message.data <= HIGH:
            self.go("home" if message.data < pilot.LOW else "work")


def main() -> None:
    pilot.main(UnsafePilot)
