"""Paths from any start to any goals, for a caller that asks again and again on the way."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.dispatch.blame import covered, shut_by
from clmdp_ros.dispatch.pixels import NO_PIXELS, in_the_way, pixels_at
from clmdp_ros.dispatch.surroundings import Surroundings
from clmdp_ros.dispatch.trip import Line, Served, Trip
from clmdp_ros.floor.geometry.polylines import sampled, sides
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.lanes import wrong_way
from clmdp_ros.floor.policy import Policy
from clmdp_ros.floor.priced_floor import NoRoute, Route
from clmdp_ros.floor.router import Router
from clmdp_ros.scenario.keepout import robot_radius
from clmdp_ros.scenario.occupancy import OCCUPIED
from clmdp_ros.scenario.scenario import Point, Situation

_TRIPS_KEPT = 8  # Other programs may ask for paths while the robot drives one.
_TRIP_SECONDS = 60.0  # A goal that was not asked for in this time starts a new trip.
_TRIP_METRES = 2.0  # So does a start that is this far from the line.
_REJOIN_METRES = 0.6  # From this near, the robot is led back to the line.
_ON_LINE_METRES = 0.1
_SAME_GOAL_METRES = 1e-3
_STEP_LEAD_METRES = 0.8  # The executor sends a step before the robot has finished the last.
_WORTH_A_CHANGE = 0.05  # The share of some cost that a new route must save.
_REST = 4  # Cutting the floor for an obstacle that has gone waits this many times what it takes.


class PathService:
    """It plans in the caller's thread, apart from the policy, whose planning it never awaits."""

    def __init__(self, surroundings: Surroundings, method: str) -> None:
        self._surroundings, self._method = surroundings, method
        self._trips: list[Trip] = []
        self._cut: tuple[object, IntArray, Router] | None = None
        self._rested_at = 0.0

    def prepare(self) -> None:
        """Cut the floor now, so that the first request need not."""
        self._router(NO_PIXELS)

    def step(self, start: Point, goals: Sequence[Point], policy: Policy | None) -> Served | None:
        """The straight way to a goal that is one of the executor's steps, if it is clear.

        The policy has chosen that move for the whole task, and a new search would second-guess it.
        """
        surroundings, (goal, *further) = self._surroundings, goals
        if policy is None or further or surroundings.progress.job is None:
            return None
        cells, line = policy.cells, np.array([start, goal])
        situation = Situation(load=surroundings.conditions.load)
        is_step = (
            cells.on_map(*goal)
            and 0 < math.dist(start, goal) < _STEP_LEAD_METRES + 2 * cells.cell_size
            and math.dist(goal, cells.points[cells.nearest(*goal)]) <= _SAME_GOAL_METRES
            and cells.is_clear(line, bool(situation.load))
            and not self._touches(surroundings.memory.present, [line], situation)
            and self._is_lawful(line, policy.zoning)
        )
        return Served((), Line([line])) if is_step else None

    def path(self, start: Point, goals: Sequence[Point], now: float) -> Served:
        """Raises NoRoute. `now` is in seconds, on any one clock."""
        conditions, floor = self._surroundings.conditions, self._surroundings.floor
        situation = conditions.situation(floor.filed, conditions.load)
        present = self._surroundings.memory.present
        trip = self._trip_under_way(start, goals, now)
        if trip is None:
            route, obstacles = self._route(start, goals, situation)
            line, basis = Line(route.lines, route.task_cost), (self._floor_basis(), situation)
            trip = Trip(start, goals, line, route.budget, basis, obstacles, present, now)
            self._trips = [trip, *self._trips[: _TRIPS_KEPT - 1]]
            return Served((), line)
        trip.asked_at = now
        self._trips.sort(key=lambda other: -other.asked_at)
        rest = self._rest_if_clear(trip, start, len(goals), situation)
        is_current = trip.basis == (self._floor_basis(), situation)
        if rest is not None and is_current and not self._is_outdated(trip.obstacles):
            return rest
        return self._planned_again(trip, start, goals, situation, rest)

    def _is_lawful(self, line: FloatArray, zoning: Zoning) -> bool:
        """The mask may be newer than the policy. A robot beside its line may slant back."""
        mask = self._surroundings.keepout
        if (mask.values.flat[pixels_at(mask, sampled(line, mask.resolution))] == OCCUPIED).any():
            return False
        headway = sum(zoning.against(line).values())
        return headway < _ON_LINE_METRES or not wrong_way(zoning, *sides(line)).any()

    def _trip_under_way(self, start: Point, goals: Sequence[Point], now: float) -> Trip | None:
        """Nav2 drops the goals that the robot has passed, so those left end the trip's."""
        for trip in self._trips:
            if (
                now - trip.asked_at <= _TRIP_SECONDS
                and len(goals) <= len(trip.line.ends)
                and max(map(math.dist, goals, trip.goals[-len(goals) :])) <= _SAME_GOAL_METRES
                and trip.line.nearest(start, len(goals))[1] <= _TRIP_METRES
            ):
                return trip
        return None

    def _rest_if_clear(
        self, trip: Trip, start: Point, goals_left: int, situation: Situation
    ) -> Served | None:
        rest, present = trip.line.rejoined(start, goals_left), self._surroundings.memory.present
        if rest.apart > _REJOIN_METRES:
            return None
        if present is not trip.checked:
            if self._touches(np.setdiff1d(present, trip.obstacles), [rest.points], situation):
                return None
            trip.checked = present
        if rest.apart > _ON_LINE_METRES:
            lead_in = np.array([start, rest.line.points[rest.first]])
            router = self._router(self._obstacles_cut())
            if not router.may_drive(lead_in, situation):
                return None
        return rest

    def _planned_again(
        self,
        trip: Trip,
        start: Point,
        goals: Sequence[Point],
        situation: Situation,
        rest: Served | None,
    ) -> Served:
        """The budget is the whole trip's, on the floor as it is now known, less what is spent."""
        basis = (self._floor_basis(), situation)
        present = self._surroundings.memory.present
        if trip.basis != basis or not np.array_equal(trip.obstacles, present):
            with suppress(NoRoute):  # The origin may have been covered since.
                trip.budget = self._route(trip.origin, trip.goals, situation)[0].budget
        spent = trip.line.spent_at(trip.line.nearest(start, len(goals))[0])
        left = None if trip.budget is None else max(trip.budget - spent, 0.0)
        route, trip.obstacles = self._route(start, goals, situation, left)
        same_priorities = trip.basis[1] == situation
        trip.basis, trip.checked = basis, present
        if rest is not None and same_priorities:
            router = self._router(trip.obstacles)
            old, new = np.array(router.costs(rest.points, situation)), np.array(route.costs)
            as_good = (old <= new * (1 + _WORTH_A_CHANGE) + 1e-9).all()
            if as_good and router.may_drive(rest.points, situation):
                return rest
        trip.line = Line(route.lines, route.task_cost, spent)
        return Served((), trip.line)

    def _route(
        self,
        start: Point,
        goals: Sequence[Point],
        situation: Situation,
        budget: float | None = None,
    ) -> tuple[Route, IntArray]:
        """A route, and the obstacles that it was planned round.

        Cutting the floor is slow, so the last cut serves while its route misses what is new.
        """
        memory, obstacles = self._surroundings.memory, self._obstacles_cut()
        present = memory.present
        if not np.array_equal(obstacles, present) and not self._is_outdated(obstacles):
            with suppress(NoRoute):
                route = self._router(obstacles).route(start, goals, situation, budget)
                if not self._touches(np.setdiff1d(present, obstacles), route.lines, situation):
                    return route, obstacles
        with suppress(NoRoute):
            return self._router(present).route(start, goals, situation, budget), present
        # With no other way, what rests on memory alone is worth another look.
        unshown = memory.unshown()
        present = np.setdiff1d(present, unshown)
        try:
            route = self._router(present).route(start, goals, situation, budget)
        except NoRoute as refusal:
            raise self._blamed(refusal, present, [start, *goals], situation) from None
        memory.doubt(unshown)
        return route, present

    def _blamed(
        self, refusal: NoRoute, obstacles: IntArray, places: list[Point], situation: Situation
    ) -> NoRoute:
        scenario, reason = self._surroundings.floor.filed, None
        if refusal.kind.endswith("occupied"):
            named = {f"goal {number}": goal for number, goal in enumerate(places[1:], start=1)}
            named = {"the start": places[0]} if refusal.kind == "start_occupied" else named
            radius = robot_radius(scenario, bool(situation.load))
            reason = covered(scenario.map, obstacles, radius, named)
        elif refusal.kind == "no_path" and len(obstacles):
            reason = f"{shut_by(scenario.map, obstacles, places[0])}. With them, {refusal}"
        return refusal if reason is None else NoRoute(refusal.kind, reason)

    def _touches(self, pixels: IntArray, lines: Sequence[np.ndarray], situation: Situation) -> bool:
        scenario = self._surroundings.floor.filed
        radius = robot_radius(scenario, bool(situation.load))
        return any(in_the_way(scenario.map, pixels, line, radius) for line in lines)

    def _is_outdated(self, obstacles: IntArray) -> bool:
        """Whether some of these have gone, so that a better way may be open."""
        memory = self._surroundings.memory
        if not len(obstacles) or obstacles is memory.present or time.monotonic() < self._rested_at:
            return False
        return len(memory.gone(obstacles, memory.present)) > 0

    def _floor_basis(self) -> object:
        floor = self._surroundings.floor
        return floor.filed, floor.masks

    def _obstacles_cut(self) -> IntArray:
        """Those of the last cut, if it is still of use, and otherwise all that there are."""
        if self._cut is not None and self._cut[0] == self._floor_basis():
            return self._cut[1]
        return self._surroundings.memory.present

    def _router(self, obstacles: IntArray) -> Router:
        basis, cut = self._floor_basis(), self._cut
        if cut is None or cut[0] != basis or not np.array_equal(cut[1], obstacles):
            floor, began = self._surroundings.floor, time.monotonic()
            scenario = replace(floor, written=floor.filed, obstacles=obstacles).scenario
            self._cut = cut = (basis, obstacles, Router(scenario, self._method))
            self._rested_at = time.monotonic() + _REST * (time.monotonic() - began)
        return cut[2]
