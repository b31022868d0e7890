"""Following the policy to one stop: look, send a leg, and look again."""

from collections import Counter

from clmdp_ros.control.helm import Ending, Helm
from clmdp_ros.control.legs import Leg
from clmdp_ros.control.ports import Reporter
from clmdp_ros.control.pose import Pose, describe
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import Activity, MissionError, State
from clmdp_ros.floor.cells import NO_CELL
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.scenario import Point

_TRIES_PER_REPORT = 2
_REPORTS = 3
_RETRY_SECONDS = 0.5
_REPLAN_SECONDS = 10.0
_PATH_MARGIN = 0.15  # Metres off a path that are put down to noise, whatever the cell.
_GOAL_MARGIN = 1.0  # Metres that Nav2 may leave the line to a goal, recoveries included.


class Driver:
    """Drives one stage. It remembers points, not cells, which a new policy may number anew."""

    def __init__(
        self, policy: Policy, stage: int, helm: Helm, settings: Settings, reporter: Reporter
    ) -> None:
        self.ending: Ending | None = None
        self.activity = Activity(State.DRIVING)
        self._policy = policy
        self.stage = stage
        self._helm = helm
        self._settings = settings
        self._reporter = reporter
        self._reached: Point | None = None
        self._left: set[Point] = set()
        self._path_starts: set[Point] = set()
        self._failures: Counter[Point] = Counter()
        self._last_report = ""
        self._hold_until = 0.0
        self._policy_is_new = False

    def change_policy(self, policy: Policy) -> None:
        self._policy = policy
        self._hold_until = 0.0
        self._policy_is_new = True

    def supervise(self, leg: Leg, pose: Pose, now: float) -> None:
        """Check on a running leg. A path is replaced without stopping, where that can be done."""
        self._helm.watch(pose, now)
        if self._helm.stopping:
            return
        if not leg.is_path:
            if leg.distance_from(pose) > _GOAL_MARGIN:
                self._helm.stop(now, "Nav2 took a way round that the policy did not choose")
        elif self._has_left(leg, pose) or (self._policy_is_new and self._is_outdated(leg, pose)):
            self._set_off(pose, now)
        self._policy_is_new = False

    def arrive(self, pose: Pose, now: float) -> bool:
        """From the settled pose of a standing robot: whether it is at the stop. If not, go on."""
        if self.ending is not None:
            ending, self.ending = self.ending, None
            self._judge(ending, pose, now)
        if self._is_at_stop(pose):
            return True
        if now >= self._hold_until:
            self._set_off(pose, now)
        return False

    @property
    def _stop_yaw(self) -> float | None:
        return self._policy.stops[self.stage].yaw

    def _is_at_stop(self, pose: Pose) -> bool:
        cell = self._reached_cell(pose)
        at_stop = cell is not None and self._policy.next_cell[self.stage, cell] == cell
        return bool(at_stop) and pose.faces(self._stop_yaw)

    def _is_outdated(self, path: Leg, pose: Pose) -> bool:
        route = self._policy.route(self.stage, self._policy.cells.nearest(*pose.point))
        ahead = [self._point(cell) for cell in route]
        return ahead != path.points[-len(ahead) :] or path.stop_yaw != self._stop_yaw

    def _has_left(self, path: Leg, pose: Pose) -> bool:
        if path.distance_from(pose) <= _PATH_MARGIN:
            return False
        here = self._point_under(pose)
        return here not in path.points and here != self._point_under(path.start)

    def _judge(self, ending: Ending, pose: Pose, now: float) -> None:
        leg, result = ending
        if result is None:
            return
        if result.success and leg.ends_at(pose, self._settings.reach):
            self._reached = leg.end
            self._failures.pop(leg.end, None)
            self.activity = Activity(State.DRIVING)
            return
        fault = _false_success(leg, pose, self._settings) if result.success else result.message
        self.activity = Activity(State.DRIVING, f"trying again: {fault}")
        self._hold_until = now + _RETRY_SECONDS
        # A robot that ended on new ground has only slipped, which the policy allows for.
        if not leg.is_path and self._point_under(pose) in self._left:
            self._count_failure(leg.end, fault, result.way_is_clear, now)

    def _count_failure(self, target: Point, fault: str, way_is_clear: bool, now: float) -> None:
        self._failures[target] += 1
        reports, spare_tries = divmod(self._failures[target], _TRIES_PER_REPORT)
        if spare_tries:
            return
        self._last_report = f"cannot reach {describe(target)}: {fault}"
        if reports == _REPORTS:
            raise MissionError(f"{self._last_report}. Mend that, then call resume")
        if way_is_clear:
            return
        self._reporter.unreachable(target)
        self.activity = Activity(State.WAITING, f"{self._last_report}. Awaiting a way round")
        self._hold_until = now + _REPLAN_SECONDS

    def _set_off(self, pose: Pose, now: float) -> None:
        route = self._policy.route(self.stage, self._cell_to_leave(pose))
        hindrance = self._off_the_floor(pose) or self._dead_end(route)
        if hindrance is not None:
            self.activity = hindrance
            self._hold_until = now + _RETRY_SECONDS
            self._helm.stop(now)
            return
        leg = self._leg(route, pose)
        if self._helm.leg is not None and not leg.is_path:
            self._helm.stop(now)
            return
        answer = self._helm.start(leg, now)
        if not answer.success:
            self.activity = Activity(State.WAITING, answer.message)
            self._hold_until = now + _RETRY_SECONDS
            self._helm.stop(now)
            return
        self._left |= {self._point_under(pose), self._point(route[0])}
        if leg.is_path:
            self._path_starts.add(leg.points[0])
        if self.activity.state is not State.DRIVING:
            self.activity = Activity(State.DRIVING)

    def _cell_to_leave(self, pose: Pose) -> int:
        """The cell under the robot or, if Nav2 stopped short in one left before, its goal's.

        Sending that goal again would get nowhere, since Nav2 deems it reached.
        """
        reached = self._reached_cell(pose)
        if reached is not None and self._point_under(pose) in self._left:
            return reached
        return self._policy.cells.nearest(*pose.point)

    def _reached_cell(self, pose: Pose) -> int | None:
        """That of the last goal reached, as long as the pose bears it out."""
        if self._reached is None:
            return None
        cell = self._policy.cells.nearest(*self._reached)
        return cell if pose.distance_to(self._point(cell)) <= self._settings.reach else None

    def _leg(self, route: list[int], pose: Pose) -> Leg:
        points = [self._point(cell) for cell in route]
        # Where a path got nowhere, a goal brings in Nav2's planner and its recoveries.
        if self._settings.drive == "smooth" and points[1:] and points[0] not in self._path_starts:
            return Leg(pose, points, is_path=True, stop_yaw=self._stop_yaw)
        target = points[:2][-1]
        yaw = self._stop_yaw if target == points[-1] else None
        return Leg(pose, (pose.point, target), is_path=False, stop_yaw=yaw)

    def _off_the_floor(self, pose: Pose) -> Activity | None:
        cells = self._policy.cells
        if not cells.on_map(*pose.point):
            place = "off the map"
        elif (
            cells.locate(*pose.point) == NO_CELL
            and pose.distance_to(self._point_under(pose)) > cells.cell_size + cells.radius
        ):
            place = "in an obstacle or a keep-out zone"
        else:
            return None
        reason = f"the pose {describe(pose.point)} lies {place}. Check the localisation"
        return Activity(State.WAITING, reason)

    def _dead_end(self, route: list[int]) -> Activity | None:
        onward = self._policy.next_cell[self.stage, route[-1]]
        if onward == route[-1]:
            return None
        place = describe(self._point(route[-1]))
        if onward != NO_MOVE:
            raise MissionError(
                f"the {self._policy.method} policy goes in circles at {place}. "
                "Plan with the method guaranteed"
            )
        cause = self._last_report or "a keep-out zone, a one-way zone or a wall is in the way"
        reason = f"the task is cut off from {place}: {cause}. Awaiting a new policy"
        return Activity(State.WAITING, reason, open_ended=True)

    def _point(self, cell: int) -> Point:
        x, y = self._policy.cells.points[cell].tolist()
        return x, y

    def _point_under(self, pose: Pose) -> Point:
        return self._point(self._policy.cells.nearest(*pose.point))


def _false_success(leg: Leg, pose: Pose, settings: Settings) -> str:
    distance = pose.distance_to(leg.end)
    if distance <= settings.reach:
        return "Nav2 reported success with the robot facing the wrong way"
    return (
        f"Nav2 reported success {distance:.2f} m from the goal "
        f"(goal_tolerance is {settings.goal_tolerance:g})"
    )
