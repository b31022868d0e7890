"""A mission's progress, kept on disk so that a restarted executor knows what the robot carries."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from clmdp_ros.errors import InputError
from clmdp_ros.files.output import atomic_write
from clmdp_ros.scenario.scenario import Stop, loaded_after

_VERSION = 1


@dataclass
class Progress:
    """How far a mission has come.

    stage: how many stops of `task` are done.
    handling: whether the next one's pick or drop has begun.
    driving: whether Nav2 may have a goal of ours.
    """

    task: tuple[Stop, ...] = ()
    stage: int = 0
    handling: bool = False
    driving: bool = False
    metres: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)

    @property
    def begun(self) -> tuple[Stop, ...]:
        return self.task[: self.stage + self.handling]

    @property
    def carrying(self) -> bool:
        return loaded_after(self.task[: self.stage])

    @property
    def may_be_loaded(self) -> bool:
        return self.carrying or self.handling

    @property
    def finished(self) -> bool:
        return 0 < self.stage == len(self.task)

    def leads_into(self, task: tuple[Stop, ...], same_places: bool) -> bool:
        """Whether another task begins with the actions begun, and goes on after those done."""
        begun, opening = self.begun, task[: len(self.begun)]
        same_actions = [stop.action for stop in begun] == [stop.action for stop in opening]
        return self.stage < len(task) and (begun == opening if same_places else same_actions)


class Journal:
    """A file that exists only while a mission is under way or part done."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> Progress:
        try:
            return _progress(json.loads(self.path.read_bytes()))
        except FileNotFoundError:
            return Progress()
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.path}: cannot be read as a journal of version {_VERSION} ({error}). "
                "Unload the robot and delete the file, or name another in the parameter journal"
            ) from error

    def write(self, progress: Progress) -> None:
        if (progress.begun or progress.driving) and not progress.finished:
            atomic_write(self.path, json.dumps({"version": _VERSION, **asdict(progress)}))
            return
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be deleted ({error.strerror})") from error


def _progress(stored: dict) -> Progress:
    if stored["version"] != _VERSION:
        raise ValueError(f"its version is {stored['version']}")
    task = tuple(Stop(stop["action"], tuple(stop["at"]), stop["yaw"]) for stop in stored["task"])
    if stored["stage"] not in range(len(task) or 1):
        raise ValueError("its stage is not one of its task")
    costs = {name: float(cost) for name, cost in stored["costs"].items()}
    stage, handling, driving = (
        int(stored["stage"]),
        bool(stored["handling"]),
        bool(stored["driving"]),
    )
    progress = Progress(task, stage, handling, driving, float(stored["metres"]), costs)
    return progress if progress.begun else Progress(driving=driving)
