"""Getting a pick or a drop done. Each kind of work is polled until it returns None."""

from typing import Protocol

from clmdp_ros.control.ports import Handler
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import Activity, MissionError, State


class Work(Protocol):
    def poll(self, now: float) -> Activity | None: ...


def begin_work(action: str, settings: Settings, handler: Handler, now: float) -> Work:
    if settings.stops == "wait":
        return TimedWait(action, now + settings.stop_seconds)
    if settings.stops == "confirm":
        return Confirmation(action)
    handler.call(action)
    return ServiceCall(action, handler, now + settings.patience)


class TimedWait:
    def __init__(self, action: str, until: float) -> None:
        self._action = action
        self._until = until

    def poll(self, now: float) -> Activity | None:
        return Activity(State.HANDLING, self._action) if now < self._until else None


class Confirmation:
    """Never ends by itself."""

    def __init__(self, action: str) -> None:
        self._action = action

    def poll(self, now: float) -> Activity | None:
        return Activity(State.CONFIRMING, f"call confirm once the {self._action} is done")


class ServiceCall:
    def __init__(self, action: str, handler: Handler, deadline: float) -> None:
        self._action = action
        self._handler = handler
        self._deadline = deadline

    def awaited(self, now: float) -> bool:
        return self._handler.answer() is None and now < self._deadline

    def poll(self, now: float) -> Activity | None:
        if self.awaited(now):
            return Activity(State.HANDLING, self._action)
        answer = self._handler.answer()
        if answer is not None and answer.success:
            return None
        cause = "its service gave no answer" if answer is None else answer.message
        raise MissionError(ask_operator(f"the {self._action} failed: {cause or 'no reason given'}"))


def ask_operator(doubt: str) -> str:
    return f"{doubt}. Call confirm if it is done, or resume to try it again"
