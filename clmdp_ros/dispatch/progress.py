"""Where the robot is, and how far it has come with its job."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.floor.planning import Resume
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.scenario import Condition, Point


class Progress:
    """`job` is None while the robot is on no task. `place` is None until it is known.

    has_ended: whether the robot has no job to go back to either, as it has after a failure.
    """

    def __init__(self) -> None:
        self.job: str | None = None
        self.stage = 0
        self.has_ended = False
        self.place: Point | None = None
        self._spent: Mapping[str, float] = {}
        self._spent_before: dict[int, Mapping[str, float]] = {}
        self._first_round: Mapping[str, float] = {}

    def update(self, job: str | None, stage: int, spent: Mapping[str, float]) -> None:
        """A later round counts `spent` anew, though its budget includes the rounds before it."""
        if job != self.job:
            self._spent_before, self._first_round = {}, {}
        elif stage < self.stage:
            self._first_round = self._spent_before.get(stage, {})
        self._spent_before.setdefault(stage, spent)
        self.job, self.stage, self._spent = job, stage, spent

    def resume(self, floor: LiveFloor) -> Resume | None:
        """From where to plan this floor's job, if the robot is in the middle of it."""
        scenario = floor.written
        if self.job != floor.job.id or self.place is None or self.stage >= len(scenario.task):
            return None
        own = next((o for o in scenario.objectives if o.where == Condition()), None)
        name = (own or scenario.objectives[0]).name
        spent = self._first_round.get(name, 0.0) + self._spent.get(name, 0.0)
        return Resume(self.stage, self.place, spent)

    def lines_ahead(self, policy: Policy) -> list[tuple[int, FloatArray]]:
        """Each stage that is left, and its line. They end with the first that does not arrive."""
        stage, place = self.position_in(policy)
        lines = []
        for index, stop in list(enumerate(policy.stops))[stage:]:
            lines.append((index, policy.line(index, place)))
            if not len(lines[-1][1]) or not np.allclose(lines[-1][1][-1], stop.at, atol=0.01):
                break
            place = stop.at
        return lines

    def cells_ahead(self, policy: Policy) -> FloatArray:
        """The points that a robot would pass to the next stop, going from cell to cell."""
        stage, place = self.position_in(policy)
        return policy.cells.points[policy.route(stage, policy.cells.nearest(*place))]

    def is_cut_off(self, policy: Policy) -> bool:
        stage, place = self.position_in(policy)
        return bool(policy.next_cell[stage, policy.cells.nearest(*place)] == NO_MOVE)

    def position_in(self, policy: Policy) -> tuple[int, Point]:
        """The robot's stage and place; for a task that it has not begun, the first of each."""
        if self.job != policy.job or self.place is None or self.stage >= len(policy.stops):
            return 0, policy.start[:2]
        return self.stage, self.place
