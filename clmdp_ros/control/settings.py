"""What a user may choose about how a mission is driven."""

from dataclasses import dataclass

CHOICES = {"drive": ("step", "smooth"), "stops": ("wait", "confirm", "service")}

_POSE_ERROR = 0.1  # Metres by which our reading of the pose may differ from Nav2's.


@dataclass(frozen=True)
class Settings:
    """Times are in seconds of the robot's clock.

    drive: `step` sends a goal for each action, `smooth` a path to the next stop.
    stops: a pick or drop is a `wait` of stop_seconds, an operator's `confirm`, or a `service`.
    goal_tolerance: the metres by which Nav2 may stop short.
    patience: how long a missing policy, pose, Nav2 or answer is awaited.
    stall_timeout: how long a goal may run without the robot getting anywhere.
    pose_timeout: how long the robot may drive without a new pose.
    top_speed: that of Nav2's controller, in metres a second; 0 if it is not known.
    """

    autostart: bool = False
    drive: str = "step"
    stops: str = "wait"
    stop_seconds: float = 2.0
    goal_tolerance: float = 0.25
    patience: float = 120.0
    stall_timeout: float = 30.0
    pose_timeout: float = 3.0
    top_speed: float = 0.0

    @property
    def reach(self) -> float:
        """Metres from a goal within which the robot has reached it."""
        return self.goal_tolerance + _POSE_ERROR
