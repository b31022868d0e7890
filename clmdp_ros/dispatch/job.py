"""What the executor asks the planner to plan, and the answer. Both travel as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import folded
from clmdp_ros.scenario.scenario import Load, Stop

BAD_TASK = "bad_task"
_NO_LOAD = ("", "none")


@dataclass(frozen=True)
class Job:
    """A task, to be driven from `start` by a robot that holds `load`.

    task: its text, as on clmdp/task. Empty for the scenario's own.
    start: x, y and heading. None for the scenario's own.
    check_only: the planner says whether it could be done, and changes nothing.
    errand: an action's client awaits this very stop, so clmdp/goal may not move it.
    """

    id: str
    task: str = ""
    start: tuple[float, float, float] | None = None
    load: Load = ()
    check_only: bool = False
    errand: bool = False

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Job:
        with _reading("job"):
            job = cls(**json.loads(text))
            start = None
            if job.start is not None:
                x, y, yaw = map(float, job.start)
                start = (x, y, yaw)
            load = tuple(map(str, job.load))
            return replace(job, id=str(job.id), task=str(job.task), start=start, load=load)


OWN_TASK = Job("")


@dataclass(frozen=True)
class Answer:
    """What became of the job `id`. It was accepted if there are stops.

    refusal: why not. Empty if it asked for the scenario's own task, and there is none.
    kind: of the refusal: BAD_TASK, or one of NoRoute's.
    stops, round_length, more_rounds: the task that was read, as in a scenario.
    """

    id: str
    refusal: str = ""
    kind: str = ""
    stops: tuple[Stop, ...] = ()
    round_length: int = 0
    more_rounds: float = 0
    check_only: bool = False

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Answer:
        with _reading("answer"):
            fields = json.loads(text)
            stops = tuple(Stop(**{**stop, "at": tuple(stop["at"])}) for stop in fields["stops"])
            return cls(**{**fields, "stops": stops})


def load_named(text: str) -> Load:
    """The load that a message on clmdp/load stands for."""
    kind = folded(text.strip())
    return () if kind in _NO_LOAD else (kind,)


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the {what} cannot be read ({error}). Send tasks to clmdp/task") from None
