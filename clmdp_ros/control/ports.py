"""What the executor's decisions need from the world. No call may block without a deadline."""

from enum import Enum, auto
from typing import NamedTuple, Protocol

from clmdp_ros.control.legs import Leg
from clmdp_ros.control.lines import Line
from clmdp_ros.control.pose import Pose
from clmdp_ros.dispatch.job import Job
from clmdp_ros.scenario.scenario import Point


class Cause(Enum):
    """Why a leg failed. Only the first says anything about the floor ahead."""

    BLOCKED = auto()
    STUCK = auto()  # The robot stands too near an obstacle for Nav2 to move it.
    STRAYED = auto()  # Nav2 took a way that the policy did not choose.
    NAV2 = auto()
    UNTOLD = auto()  # Humble gives no cause.


class Answer(NamedTuple):
    success: bool
    message: str = ""
    cause: Cause = Cause.BLOCKED


class Navigator(Protocol):
    def send(self, leg: Leg) -> Answer:
        """Whether Nav2 took the leg, which then replaces one of its kind that is running."""

    def result(self) -> Answer | None:
        """How the last leg taken ended, by Nav2's word; None while it runs."""

    def cancel(self) -> None:
        """Cancel the last leg sent or, before the first, whatever Nav2 is driving."""

    def press_cancel(self) -> bool:
        """Whether a cancel is still unanswered. If so, it is repeated now and then."""

    def way(self) -> Line | None:
        """The newest path of Nav2's own planner, unless it has been taken before."""

    def recovering(self) -> bool:
        """Whether one of Nav2's recoveries is running."""

    def rival(self) -> bool:
        """Whether another client's goal is running, or has come since the last call."""

    def limit_speed(self, speed: float | None) -> None:
        """In metres a second. None lifts the limit."""


class Localiser(Protocol):
    source: str
    """Where poses come from, for messages."""

    def take(self) -> Pose | None:
        """The newest fix, unless it has been taken before."""

    def refresh(self) -> None:
        """Ask for a fix although the robot may be standing still."""


class Handler(Protocol):
    """The user's services that pick and drop."""

    def call(self, action: str) -> None: ...

    def absent(self, action: str) -> str | None:
        """The name of the action's service, if nobody offers it."""

    def answer(self) -> Answer | None:
        """That of the last call; None while it runs."""


class Reporter(Protocol):
    """Words to the planner, and to the log."""

    def request(self, job: Job) -> None: ...

    def unreachable(self, point: Point) -> None: ...

    def warn(self, message: str) -> None: ...
