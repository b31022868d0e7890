"""Getting a pick or a drop done: by waiting, by an operator's word, or by the user's service."""

from clmdp_ros.control.ports import Handler
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import Activity, MissionError, State


class Handling:
    """`abandoned` holds while the service of a cancelled pick or drop may still be at work."""

    def __init__(self, settings: Settings, handler: Handler) -> None:
        self.at_work = self.abandoned = False
        self._settings = settings
        self._handler = handler
        self._by_service = settings.stops == "service"
        self._confirmed = False
        self._deadline = 0.0

    @property
    def in_doubt(self) -> bool:
        """Of a pick or drop that was begun: whether nobody knows how it ended."""
        return not self.at_work and not self._confirmed

    def hindrance(self, action: str) -> Activity | None:
        if self._by_service and (name := self._handler.absent(action)):
            return Activity(State.WAITING, f"nobody offers the {action} service {name}")
        return None

    def begin(self, action: str, now: float) -> None:
        settings = self._settings
        self.at_work = True
        self._deadline = now + (settings.patience if self._by_service else settings.stop_seconds)
        if self._by_service:
            self._handler.call(action)

    def confirm(self) -> bool:
        """Whether the operator's word counts. It does not while the service is at work."""
        self._confirmed = not (self.at_work and self._by_service)
        return self._confirmed

    def abandon(self) -> None:
        self.abandoned |= self.at_work and self._by_service
        self.drop_work()

    def drop_work(self) -> None:
        self.at_work = self._confirmed = False

    def listen(self, now: float) -> None:
        self.abandoned = self.abandoned and self._awaits_service(now)

    def poll(self, action: str, now: float) -> Activity | None:
        """None once the action is done."""
        activity = None if self._confirmed else self._activity(action, now)
        if activity is None:
            self.drop_work()
        return activity

    def _activity(self, action: str, now: float) -> Activity | None:
        if not self.at_work:
            return Activity(State.CONFIRMING, _ask_operator(f"the {action} was left unfinished"))
        if self._settings.stops == "confirm":
            return Activity(State.CONFIRMING, f"call confirm once the {action} is done")
        if not self._by_service:
            return Activity(State.HANDLING, action) if now < self._deadline else None
        if self._awaits_service(now):
            return Activity(State.HANDLING, action)
        answer = self._handler.answer()
        if answer is not None and answer.success:
            return None
        cause = "its service gave no answer" if answer is None else answer.message
        raise MissionError(_ask_operator(f"the {action} failed: {cause or 'no reason given'}"))

    def _awaits_service(self, now: float) -> bool:
        return self._handler.answer() is None and now < self._deadline


def _ask_operator(doubt: str) -> str:
    return f"{doubt}. Call confirm if it is done, or resume to try it again"
