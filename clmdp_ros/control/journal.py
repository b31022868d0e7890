"""A mission's progress, kept on disk so that a restarted executor knows what the robot carries."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from clmdp_ros.errors import InputError
from clmdp_ros.floor.output import atomic_write
from clmdp_ros.floor.scenario import Stop

_VERSION = 1


@dataclass
class Progress:
    """`stage` counts the stops of `task` that are done; `handling` says that the next has begun."""

    task: tuple[Stop, ...] = ()
    stage: int = 0
    handling: bool = False
    metres: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)

    @property
    def begun(self) -> tuple[Stop, ...]:
        return self.task[: self.stage + self.handling]

    @property
    def carrying(self) -> bool:
        loads = 0
        for stop in self.task[: self.stage]:
            loads = max(0, loads + (stop.action == "pick") - (stop.action == "drop"))
        return loads > 0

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
    """A file that exists only while a mission is part done."""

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
        if progress.begun and not progress.finished:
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
    if stored["stage"] not in range(len(task)):
        raise ValueError("its stage is not one of its task")
    costs = {name: float(cost) for name, cost in stored["costs"].items()}
    return Progress(
        task, int(stored["stage"]), bool(stored["handling"]), float(stored["metres"]), costs
    )
