"""The load, the task and the queue, kept on disk so that a restarted executor takes them up."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from clmdp_ros.dispatch.job import OWN_TASK, Job
from clmdp_ros.errors import InputError
from clmdp_ros.files.output import atomic_write
from clmdp_ros.scenario.scenario import Load, Stop, load_after, loaded_after

_VERSION = 2


@dataclass
class Progress:
    """How far one task has come.

    stage: how many stops of `task` are done.
    handling: whether the next one's pick or drop has begun.
    repeats: how often a patrol has gone back to the start of its last round.
    spent: the costs since it last did.
    """

    job: Job = OWN_TASK
    task: tuple[Stop, ...] = ()
    stage: int = 0
    handling: bool = False
    repeats: int = 0
    metres: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)
    spent: dict[str, float] = field(default_factory=dict)
    off_plan: list[str] = field(default_factory=list)

    @property
    def begun(self) -> tuple[Stop, ...]:
        return self.task[: self.stage + self.handling]

    @property
    def may_be_loaded(self) -> bool:
        return loaded_after(self.task[: self.stage]) or self.handling

    @property
    def finished(self) -> bool:
        return 0 < self.stage == len(self.task)

    def leads_into(self, task: tuple[Stop, ...], same_places: bool) -> bool:
        """Whether another task begins with the actions begun, and goes on after those done."""
        begun, opening = self.begun, task[: len(self.begun)]
        same_actions = [stop.action for stop in begun] == [stop.action for stop in opening]
        return self.stage < len(task) and (begun == opening if same_places else same_actions)


@dataclass
class Record:
    """All that outlasts the executor.

    unfinished: whether the task of `progress` has been taken on, and is still to be done.
    driving: whether Nav2 may have a goal, or a speed limit, of ours.
    """

    progress: Progress = field(default_factory=Progress)
    unfinished: bool = False
    queue: list[Job] = field(default_factory=list)
    load: Load = ()
    driving: bool = False

    @property
    def matters(self) -> bool:
        owed = self.unfinished and (self.progress.begun or self.progress.job.id)
        return bool(owed or self.queue or self.load or self.driving)


class Journal:
    """A file that exists only while there is something to remember."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> Record:
        try:
            return from_text(self.path.read_bytes())
        except FileNotFoundError:
            return Record()
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.path}: cannot be read as a journal of version 1 or {_VERSION} ({error}). "
                "Unload the robot and delete the file, or name another in the parameter journal"
            ) from error

    def write(self, record: Record) -> None:
        if record.matters:
            atomic_write(self.path, to_text(record))
            return
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be deleted ({error.strerror})") from error


def to_text(record: Record) -> str:
    stored = asdict(record)
    return json.dumps({"version": _VERSION, **stored.pop("progress"), **stored})


def from_text(text: str | bytes) -> Record:
    stored = json.loads(text)
    if stored["version"] not in (1, _VERSION):
        raise ValueError(f"its version is {stored['version']}")
    task = tuple(Stop(**{**stop, "at": tuple(stop["at"])}) for stop in stored["task"])
    if stored["version"] == 1:
        stored = _upgraded(stored, task)
    progress = Progress(
        job=_job(stored["job"]),
        task=task,
        stage=int(stored["stage"]),
        handling=bool(stored["handling"]),
        repeats=int(stored["repeats"]),
        metres=float(stored["metres"]),
        costs={name: float(cost) for name, cost in stored["costs"].items()},
        spent={name: float(cost) for name, cost in stored["spent"].items()},
        off_plan=list(map(str, stored["off_plan"])),
    )
    queue = list(map(_job, stored["queue"]))
    unfinished = bool(stored["unfinished"] and (progress.begun or progress.job.id or queue))
    if unfinished and progress.stage not in range(len(task) or 1):
        raise ValueError("its stage is not one of its task")
    load, driving = tuple(map(str, stored["load"])), bool(stored["driving"])
    return Record(progress if unfinished else Progress(), unfinished, queue, load, driving)


def _upgraded(stored: dict, task: tuple[Stop, ...]) -> dict:
    """Version 1 knew the scenario's own task alone."""
    return stored | {
        "job": asdict(OWN_TASK),
        "repeats": 0,
        "spent": stored["costs"],
        "off_plan": [],
        "unfinished": True,
        "queue": [],
        "load": load_after(task[: stored["stage"]]),
    }


def _job(stored: dict) -> Job:
    return Job.from_json(json.dumps(stored))
