"""Following the policy to one stop: look, send a leg, and keep an eye on it."""

from clmdp_ros.control import lines
from clmdp_ros.control.course import Course
from clmdp_ros.control.ground import exits
from clmdp_ros.control.headway import Headway
from clmdp_ros.control.helm import Ending, Helm
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.lines import Line
from clmdp_ros.control.ports import Answer, Cause, Reporter
from clmdp_ros.control.pose import Pose, describe
from clmdp_ros.control.setbacks import Setbacks
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import Activity, State
from clmdp_ros.floor.policy import Policy
from clmdp_ros.scenario.scenario import Point

_RETRY_SECONDS = 0.5
_REPLAN_SECONDS = 10.0
_BLOCKED_PATHS = 2
_GLANCE_METRES = 0.1
_PATH_MARGIN = 0.35  # Metres off a path at which it is laid anew.
_SWAPPED_GOAL = 0.5  # Metres within which NavFn swaps a blocked goal for a free point.


class Driver:
    """Drives one stage.

    line, remaining: the straightened way to the stop, and the metres still to be driven.
    off_plan: the zones that the robot has entered though its route did not.
    """

    def __init__(
        self, policy: Policy, stage: int, helm: Helm, settings: Settings, reporter: Reporter
    ) -> None:
        self.course = Course(policy, stage)
        self.ending: Ending | None = None
        self.activity = Activity(State.DRIVING)
        self.line: Line = ()
        self.remaining = 0.0
        self.off_plan: set[str] = set()
        self.setbacks = Setbacks()
        self._helm = helm
        self._settings = settings
        self._reporter = reporter
        self._headway = Headway()
        self._action: Leg | None = None
        self._reached: Point | None = None
        self._left: set[Point] = set()
        self._glanced_at: Point | None = None
        self._zones: set[str] = set()
        self._hold_until = 0.0
        self._policy_is_new = True

    def change_policy(self, policy: Policy) -> None:
        self.course = Course(policy, self.course.stage)
        self._hold_until = 0.0
        self._policy_is_new = True

    def forget_arrival(self) -> None:
        """Nav2's word and the pose bear each other out only if nothing came between them."""
        self._reached = None
        if (
            self.ending is not None
            and self.ending.result is not None
            and self.ending.result.success
        ):
            self.ending = None

    def supervise(self, leg: Leg, pose: Pose, now: float) -> None:
        """Check on a running leg, and replace it without stopping where that can be done."""
        self._helm.watch(pose, now)
        if objection := self._objection(leg, pose):
            self._helm.stop(now, Answer(False, objection, Cause.STRAYED))
        if self._helm.stopping or leg.is_escape:
            return
        if self._policy_is_new:
            if self.course.has_outdated(leg, pose):
                self._set_off(pose, now)
            else:
                self._show_line(pose)
        elif leg.kind is Kind.PATH:
            if lines.distance(leg.points, pose.point) > _PATH_MARGIN + _gap_at_start(leg):
                self._set_off(pose, now)
        elif self._steps and not self.setbacks.wary(pose):
            following = self.course.next_goal(leg, pose)
            if following is not None:
                self._start(following, now)

    def arrive(self, pose: Pose, now: float) -> bool:
        """From the settled pose of a standing robot: whether it is at the stop. If not, go on."""
        if self.ending is not None:
            ending, self.ending = self.ending, None
            self._judge(ending, pose, now)
        reached = self._reached_point(pose)
        if reached is not None and self.course.is_stop(reached, pose):
            return True
        if now >= self._hold_until:
            self._set_off(pose, now)
        return False

    @property
    def _steps(self) -> bool:
        """A line that is blocked again and again cuts past cells that the policy avoids."""
        return self._settings.drive == "step" or self.setbacks.blocked_paths >= _BLOCKED_PATHS

    def _objection(self, leg: Leg, pose: Pose) -> str | None:
        guard, before = self.course.guard, self._glanced_at
        way = self._helm.navigator.way()
        objection = guard.objection_to_plan(way, leg, pose) if way else None
        if before is not None and pose.distance_to(before) >= _GLANCE_METRES:
            self._glance(leg, pose)
            objection = objection or guard.objection_to_motion(before, pose, leg)
        return objection

    def _glance(self, leg: Leg, pose: Pose) -> None:
        ahead = leg.ahead_of(pose)
        limit = self.course.speed_limit(ahead)
        # Nav2 takes a limit for its new top speed, even one that is higher.
        self._helm.limit_speed(None if limit and 0 < self._settings.top_speed <= limit else limit)
        if not leg.is_escape:
            self.remaining = lines.length(ahead)
            self._headway.note(pose, self.remaining)
        zones = self.course.guard.zones_at(pose.point)
        if entered := zones - self._zones:
            self.off_plan |= entered - self.course.guard.zones_along([*leg.points, *leg.onward])
        self._glanced_at, self._zones = pose.point, zones

    def _judge(self, ending: Ending, pose: Pose, now: float) -> None:
        leg, result = ending
        if result is None or (result.success and leg.is_escape and self._has_escaped(leg, pose)):
            return
        if result.success and (goal := self._goal_reached(leg, pose)):
            self._reached = goal
            self.setbacks.reached(goal)
            self.activity = Activity(State.DRIVING)
            return
        fault = _false_success(leg, pose, self._settings) if result.success else result
        self.setbacks.note(leg, fault, pose, self.course.policy.cells)
        self.activity = Activity(State.DRIVING, f"trying again: {fault.message}")
        self._hold_until = now + _RETRY_SECONDS
        if leg.is_escape:
            self.setbacks.blames(self.course.point_under(pose.point), fault)
        # A robot that ended on new ground has only slipped, which the policy allows for.
        elif self._is_one_action(leg, pose) and self.setbacks.blames(leg.end, fault):
            self.activity = Activity(State.WAITING, f"{self.setbacks.report}. Awaiting a way round")
            self._hold_until = now + _REPLAN_SECONDS
            self._reporter.unreachable(leg.end)

    def _has_escaped(self, leg: Leg, pose: Pose) -> bool:
        return pose.distance_to(leg.start.point) > _GLANCE_METRES / 2

    def _goal_reached(self, leg: Leg, pose: Pose) -> Point | None:
        """Nav2 credits a goal with the success of one that it replaced at the last moment."""
        reach = self._settings.reach
        if leg.ends_at(pose, reach):
            return None if leg.is_escape else leg.end
        replaced = leg.points[1:-1] if leg.kind is Kind.GOAL else ()
        return next((goal for goal in replaced[::-1] if pose.distance_to(goal) <= reach), None)

    def _is_one_action(self, leg: Leg, pose: Pose) -> bool:
        return leg is self._action and self.course.point_under(pose.point) in self._left

    def _set_off(self, pose: Pose, now: float) -> None:
        leg = self._lost(pose) or self._escape(pose) or self._leg(pose)
        running = self._helm.leg
        if isinstance(leg, Activity):
            self._wait(leg, now)
        elif running is not None and running.kind is not leg.kind:
            self._helm.stop(now)
        else:
            self._start(leg, now)

    def _start(self, leg: Leg, now: float) -> None:
        if self._glanced_at is None:
            self._zones = self.course.guard.zones_at(leg.start.point)
            self.off_plan |= self._zones & set(self.course.policy.zoning.keep_out)
        if self._helm.leg is None or leg.kind is not Kind.GOAL:
            self._glance(leg, leg.start)
        answer = self._helm.start(leg, now)
        if not answer.success:
            self._wait(Activity(State.WAITING, answer.message), now)
        elif self.activity.state is not State.DRIVING:
            self.activity = Activity(State.DRIVING)

    def _wait(self, activity: Activity, now: float) -> None:
        self.activity = activity
        self._hold_until = now + (_REPLAN_SECONDS if activity.open_ended else _RETRY_SECONDS)
        self._helm.stop(now)

    def _lost(self, pose: Pose) -> Activity | None:
        place = self.course.impossible_place(pose)
        if place is None or self._exits(pose):
            return None
        reason = f"the pose {describe(pose.point)} lies {place}. Check the localisation"
        return Activity(State.WAITING, reason)

    def _exits(self, pose: Pose) -> list[Point]:
        if self.course.keep_out_zone_at(pose) is None:
            return []
        return exits(self.course.policy, self.course.stage, pose, self._settings.reach)

    def _escape(self, pose: Pose) -> Leg | None:
        policy, reach = self.course.policy, self._settings.reach
        if ways := self._exits(pose):
            zone = self.course.keep_out_zone_at(pose)
            self.activity = Activity(State.DRIVING, f"leaving the keep-out zone {zone!r}")
            # The zone may hide a wall from us, but not from Nav2's planner.
            turn, by_goal = divmod(self.setbacks.count, 2)
            way = (pose.point, ways[turn % len(ways)])
            return Leg(Kind.GOAL if by_goal else Kind.PATH, pose, way, is_escape=True)
        retreat = self.setbacks.retreat(pose, policy.cells, reach + _GLANCE_METRES)
        if retreat is not None:
            self.activity = Activity(State.DRIVING, "backing away from an obstacle")
        return retreat

    def _leg(self, pose: Pose) -> Leg | Activity:
        course = self.course
        route = course.route(self._place_to_leave(pose))
        if course.is_cut_off(route):
            self.line = ()
            cause = self.setbacks.report or (
                "an obstacle, a keep-out zone, a one-way zone or a wall is in the way"
            )
            reason = f"the task is cut off from {describe(route[-1])}: {cause}"
            return Activity(State.WAITING, f"{reason}. Awaiting a new policy", open_ended=True)
        self._left |= {course.point_under(pose.point), route[0]}
        wary = self.setbacks.wary(pose)
        if not wary and self.activity.state is State.DRIVING:
            self.activity = Activity(State.DRIVING)
        if not self._steps and route[1:] and not wary:
            path = course.path(pose)
            self.line, self._policy_is_new = path.points, False
            return path
        if self._policy_is_new:
            self._show_line(pose)
        by_path = self.setbacks.distrusts_nav2(pose) and pose.distance_to(route[-1]) > _PATH_MARGIN
        self._action = course.action(Kind.PATH if by_path else Kind.GOAL, pose, route)
        return self._action

    def _show_line(self, pose: Pose) -> None:
        self.line, self._policy_is_new = self.course.line(pose), False

    def _place_to_leave(self, pose: Pose) -> Point:
        """The robot's own or, if Nav2 stopped short in a cell left before, its goal.

        Sending that goal again would get nowhere, since Nav2 deems it reached.
        """
        reached = self._reached_point(pose)
        if reached is not None and self.course.point_under(pose.point) in self._left:
            return reached
        return pose.point

    def _reached_point(self, pose: Pose) -> Point | None:
        """That of the last goal reached, as long as the pose bears it out."""
        if self._reached is None:
            return None
        point = self.course.point_under(self._reached)
        return point if pose.distance_to(point) <= self._settings.reach else None


def _gap_at_start(leg: Leg) -> float:
    return leg.start.distance_to(leg.points[0])


def _false_success(leg: Leg, pose: Pose, settings: Settings) -> Answer:
    distance = pose.distance_to(leg.end)
    if leg.is_escape:
        return Answer(False, "Nav2 reported success, but the robot has not moved", Cause.NAV2)
    if distance <= settings.reach:
        return Answer(
            False, "Nav2 reported success with the robot facing the wrong way", Cause.NAV2
        )
    message = (
        f"Nav2 reported success {distance:.2f} m from the goal "
        f"(goal_tolerance is {settings.goal_tolerance:g})"
    )
    swapped = distance <= settings.reach + _SWAPPED_GOAL
    return Answer(False, message, Cause.BLOCKED if swapped else Cause.NAV2)
