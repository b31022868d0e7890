"""Keeping a policy up to date with jobs and a changing floor, without making the caller wait."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass

from clmdp_ros.dispatch.conditions import without
from clmdp_ros.dispatch.job import BAD_TASK, OWN_TASK, Answer, Job
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.dispatch.obstacles import SENSOR_RANGE
from clmdp_ros.dispatch.pixels import NO_PIXELS
from clmdp_ros.dispatch.replanner import Planned, check_task, replan
from clmdp_ros.dispatch.surroundings import Surroundings
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy import Policy
from clmdp_ros.floor.priced_floor import NoRoute
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Load, Point, Scenario

RELOAD = "the reload"
DESTINATION = "the new destination"

Change = Callable[[LiveFloor], LiveFloor]


@dataclass(frozen=True)
class Outcome:
    """What became of a change. One that has a `refusal` left the old policy in force."""

    cause: str
    replanned: bool
    refusal: str = ""
    answer: Answer | None = None


@dataclass(frozen=True, eq=False)
class _Order:
    cause: str
    change: Change
    job: Job | None = None


class Dispatcher:
    """The planner node without ROS. Call its methods from one thread, and `poll` often.

    News of the floor is noted at once, and all of it goes into the next plan. A change of the task
    or of the files may be refused, so each is planned on its own.
    """

    def __init__(
        self,
        scenario: Scenario,
        method: str,
        stored: Policy | None = None,
        block_seconds: float = 60.0,
        sensor_range: float = SENSOR_RANGE,
        background: bool = True,
    ) -> None:
        """Plan the scenario at once, unless its policy is given."""
        self.method = method
        self.surroundings = Surroundings(scenario, block_seconds, sensor_range)
        self._orders: dict[str, _Order] = {}
        self._news: dict[str, None] = {}
        self._outcomes: deque[Outcome] = deque()
        self._running: tuple[_Order, LiveFloor, Future[Planned]] | None = None
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._background = background
        floor = self.surroundings.floor
        self.current = Planned(floor, stored) if stored else replan(floor, method)

    @property
    def busy(self) -> bool:
        return bool(self._running or self._orders or self._news or self._outcomes)

    def submit(self, cause: str, change: Change) -> None:
        """Queue a change of the task or the files, in place of one of that cause that waits."""
        self._orders.pop(cause, None)
        self._orders[cause] = _Order(cause, change)

    def reload(self) -> None:
        self._submit_for_the_task_in_hand(RELOAD, LiveFloor.reloaded)

    def move_destination(self, at: Point, yaw: float) -> None:
        self._submit_for_the_task_in_hand(DESTINATION, lambda f: f.with_destination(at, yaw))

    def is_waiting(self, cause: str) -> bool:
        """Whether a change with this cause has yet to be begun."""
        return cause in self._orders

    def note(self, cause: str, change: Change) -> None:
        """Change the masks or the blocked cells now."""
        before = self.surroundings.floor
        try:
            self.surroundings.floor = change(before)
        except InputError as error:
            self.refuse(cause, error)
        if self.surroundings.floor is not before:
            self._news[cause] = None

    def refuse(self, cause: str, error: InputError) -> None:
        self._outcomes.append(Outcome(cause, replanned=False, refusal=str(error)))

    def take_job(self, job: Job) -> None:
        """Its answer comes with an outcome. A job that is repeated is not planned again."""
        cause = f"the check of task {job.id}" if job.check_only else "the new task"
        floor, running = self.current.floor, self._running[0] if self._running else None
        if running is not None and running.job == job:
            return
        if not (job.task or floor.filed.task):
            self._outcomes.append(Outcome(cause, False, answer=_accepted(job, floor.filed)))
            return
        in_force = (job.id, job.task) == (floor.job.id, floor.job.task)
        if in_force and not job.check_only and (running is None or running.cause != cause):
            self._orders.pop(cause, None)
            self._outcomes.append(Outcome(cause, False, answer=_accepted(job, floor.written)))
            return
        conditions = self.surroundings.conditions

        def change(floor: LiveFloor) -> LiveFloor:
            return floor.with_job(job).with_load(conditions.with_declared(job.load))

        self._orders[cause] = _Order(cause, change, job)

    def see(self, costmap: OccupancyMap, now: float) -> None:
        """Take in Nav2's global costmap."""
        self.surroundings.see(costmap, now)

    def report_unreachable(self, place: Point, now: float) -> None:
        until, robot = now + self.surroundings.block_seconds, self.surroundings.progress.place
        cause = f"the blocked cell at [{place[0]:.2f}, {place[1]:.2f}]"
        self.note(cause, lambda floor: floor.with_blocked(place, until, robot))

    def track(
        self, job: str | None, stage: int, place: Point | None, spent: Mapping[str, float]
    ) -> None:
        """Take in the robot's progress. `job` is None while it is on no task."""
        self.surroundings.track(job, stage, spent)
        if place is not None:
            self.surroundings.progress.place = place

    def set_flag(self, name: str, on: bool) -> None:
        flags = self.surroundings.conditions.flags
        (flags.add if on else flags.discard)(name)

    def set_battery(self, share: float) -> None:
        self.surroundings.conditions.set_battery(share)

    def set_load(self, load: Load) -> None:
        """Take in clmdp/load. What the robot picked in an earlier job stays on it."""
        conditions = self.surroundings.conditions
        old = conditions.declared
        conditions.declare(load)
        if load == old:
            return
        waiting = self._orders.get("the load")

        def change(floor: LiveFloor) -> LiveFloor:
            held = (waiting.change(floor) if waiting else floor).written.situation.load
            return floor.with_load(conditions.with_declared(without(held, old)))

        self.submit("the load", change)

    def poll(self, now: float) -> Outcome | None:
        """Begin the next plan, or take up a finished one. `now` is in seconds, on any one clock."""
        if self._outcomes:
            return self._outcomes.popleft()
        if self._running is None:
            self._begin(now)
        if self._running is None or (self._background and not self._running[2].done()):
            return None
        return self._finish(*self._running)

    def _submit_for_the_task_in_hand(self, cause: str, change: Change) -> None:
        """A job that has ended gives way to the scenario's own task, which `start` would do."""
        ended, load = self.surroundings.progress.has_ended, self.surroundings.conditions.load

        def on_the_task(floor: LiveFloor) -> LiveFloor:
            if ended and floor.job.id:
                floor = floor.with_job(OWN_TASK).with_load(load)
            return change(floor)

        self.submit(cause, on_the_task)

    def _begin(self, now: float) -> None:
        cause = self.surroundings.review(self.current, now)
        if cause is not None:
            self._news[cause] = None
        if self._orders:
            order = self._orders.pop(next(iter(self._orders)))
        elif self._news:
            order = _Order(" and ".join(list(self._news)[:3]), _unchanged)
            self._news.clear()
        else:
            return
        floor, before = self.surroundings.snapshot(), self.current
        progress, doubtful = copy(self.surroundings.progress), self.surroundings.doubtful(now)

        def work() -> Planned:
            changed = order.change(floor)
            if order.job is not None and order.job.check_only:
                check_task(changed)
                return Planned(changed, None)
            resume = progress.resume(changed)
            if order.job and resume and not (resume.stage or resume.spent):
                resume = None  # The job starts where the robot is.
            same_map = changed.filed is floor.filed
            return replan(changed, self.method, before, resume, doubtful if same_map else NO_PIXELS)

        self._running = order, floor, self._thread.submit(work)

    def _finish(self, order: _Order, asked: LiveFloor, result: Future[Planned]) -> Outcome:
        self._running, job = None, order.job
        try:
            planned = result.result()
        except InputError as error:
            if order.change is _unchanged:
                self.surroundings.take_back(asked, self.current.floor)
            if job is None:
                return Outcome(order.cause, replanned=False, refusal=str(error))
            kind = error.kind if isinstance(error, NoRoute) else BAD_TASK
            # A task that was sent is not the file's fault.
            reason = str(error).removeprefix(f"{asked.filed.path}: " if job.task else "")
            refusal = Answer(job.id, reason, kind, check_only=job.check_only)
            return Outcome(order.cause, False, "" if job.check_only else reason, refusal)
        answer = None if job is None else _accepted(job, planned.floor.written)
        if job is not None and job.check_only:
            return Outcome(order.cause, replanned=False, answer=answer)
        self.surroundings.adopt(asked, planned.floor)
        self.current = planned
        return Outcome(order.cause, replanned=True, answer=answer)


def _unchanged(floor: LiveFloor) -> LiveFloor:
    return floor


def _accepted(job: Job, scenario: Scenario) -> Answer:
    rounds = scenario.round_length, scenario.more_rounds
    return Answer(job.id, "", "", scenario.task, *rounds, job.check_only)
