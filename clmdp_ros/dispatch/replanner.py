"""Keeping a policy up to date with a changing floor, without making the caller wait."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import NO_CELL, Cells
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.model import build_model
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import Policy
from clmdp_ros.scenario.scenario import Scenario

Change = Callable[[LiveFloor], LiveFloor]


@dataclass(frozen=True, eq=False)
class Planned:
    """A floor and its policy. `problem` says why the policy may not arrive from the start."""

    floor: LiveFloor
    policy: Policy
    problem: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """What became of a change. One that has a `refusal` left the old policy in force."""

    cause: str
    replanned: bool
    refusal: str = ""


class Replanner:
    """Applies changes in turn on a thread of its own. Call its methods from one thread."""

    def __init__(self, scenario: Scenario, method: str, stored: Policy | None = None) -> None:
        """Plan the scenario at once, unless its policy is given."""
        self._method = method
        self._waiting: dict[str, Change] = {}
        self._running: tuple[str, Future[Planned]] | None = None
        self._thread = ThreadPoolExecutor(max_workers=1)
        floor = LiveFloor(scenario)
        self.current = Planned(floor, stored) if stored else self._plan(floor, cut_cells(scenario))

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting)

    def submit(self, cause: str, change: Change) -> None:
        """Queue a change. It replaces one with the same cause that has not been begun."""
        self._waiting[cause] = change

    def is_waiting(self, cause: str) -> bool:
        """Whether a change with this cause has yet to be begun."""
        return cause in self._waiting

    def poll(self, now: float) -> Outcome | None:
        """Begin the next change, or take up a finished one. `now` is the clock of the blocks."""
        if self._running is not None:
            return self._finish(*self._running) if self._running[1].done() else None
        if self.current.floor.without_expired(now) is not self.current.floor:
            self.submit("a block that expired", lambda floor: floor.without_expired(now))
        if self._waiting:
            cause = next(iter(self._waiting))
            self._running = cause, self._thread.submit(self._apply, self._waiting.pop(cause))
        return None

    def _finish(self, cause: str, result: Future[Planned]) -> Outcome:
        before, self._running = self.current, None
        try:
            self.current = result.result()
        except InputError as error:
            return Outcome(cause, replanned=False, refusal=str(error))
        return Outcome(cause, replanned=self.current is not before)

    def _apply(self, change: Change) -> Planned:
        before, floor = self.current.floor, change(self.current.floor)
        if floor is before:
            return self.current
        same_cells = floor.written is before.written and all(
            floor.masks.get(name) is before.masks.get(name)
            for name, zone in floor.written.zones.items()
            if zone.keep_out
        )
        cells = self.current.policy.cells if same_cells else cut_cells(floor.scenario)
        return self._plan(floor, cells)

    def _plan(self, floor: LiveFloor, cells: Cells) -> Planned:
        began = time.perf_counter()
        blocked = cells.locate_all(np.array(list(floor.blocked)).reshape(-1, 2))
        result = plan(
            floor.scenario,
            self._method,
            cells=cells,
            blocked=blocked[blocked != NO_CELL].tolist(),
            require_start=False,
        )
        problem = result.model.obstruction
        if problem:
            # A spill or an obstacle will go away. A task that fails without them raises here.
            build_model(floor.written)
        elif not all(map(math.isfinite, result.policy.expected)):
            problem = f"the {self._method} policy may never arrive. Use the guaranteed method"
        return Planned(floor, result.policy, problem or "", time.perf_counter() - began)
