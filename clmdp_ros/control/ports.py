"""What the executor's decisions need from the world. No call may block without a deadline."""

from typing import NamedTuple, Protocol

from clmdp_ros.control.legs import Leg
from clmdp_ros.control.pose import Pose
from clmdp_ros.scenario.scenario import Point


class Answer(NamedTuple):
    """`way_is_clear` marks a failure of Nav2's own, for which no cell is to blame."""

    success: bool
    message: str = ""
    way_is_clear: bool = False


class Navigator(Protocol):
    def send(self, leg: Leg) -> Answer:
        """Whether Nav2 took the leg, which then replaces any that is running."""

    def result(self) -> Answer | None:
        """How the last leg taken ended, by Nav2's word; None while it runs."""

    def cancel(self) -> None:
        """Cancel the last leg sent or, before the first, whatever Nav2 is driving."""

    def press_cancel(self) -> bool:
        """Whether a cancel is still unanswered. If so, it is repeated now and then."""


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
    def unreachable(self, point: Point) -> None: ...

    def warn(self, message: str) -> None: ...
