"""A mission wired to the simulated robot, with no ROS and with a clock that the test winds."""

import math

from clmdp_ros.control.journal import Journal
from clmdp_ros.control.mission import Mission
from clmdp_ros.control.ports import Answer
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import ENDED
from clmdp_ros.floor.planning import plan
from clmdp_ros.simulation.amcl import SimulatedAmcl
from clmdp_ros.simulation.robot import SimulatedRobot

TICK = 0.1
BLOCK_SECONDS = 20.0


class World:
    """Plays Nav2, the localiser, the gripper and the planner."""

    source = "the localiser"

    def __init__(self, scenario, journal, policy=None, *, tf=True, seed=0, **settings):
        self.scenario = scenario
        self.policy = policy or plan(scenario).policy
        self.settings = Settings(**{"autostart": True, "stops": "service", **settings})
        self.journal = Journal(journal)
        self.robot = SimulatedRobot(
            scenario.map, Pose(*scenario.start), self.settings.goal_tolerance
        )
        self.amcl = SimulatedAmcl(seed)
        self.tf = tf
        self.now = 0.0
        self.planner_alive = True
        self.hears_cancels = True
        self.failing_grips = 0
        self.legs, self.track, self.grips, self.reports, self.warnings = [], [], [], [], []
        self.reasons = set()
        self._blocked = {}
        self._cancel_owed = False
        self._result = self._grip = None
        self.restart_executor()

    def restart_executor(self):
        self.mission = Mission(self.settings, self.journal, self, self, self, self)
        self.mission.offer(self.policy)

    @property
    def state(self):
        return self.mission.activity.state

    def tick(self):
        self.now += TICK
        self.robot.advance(TICK)
        self.track.append(self.robot.pose.point)
        if any(until < self.now for until in self._blocked.values()):
            self._blocked = {at: until for at, until in self._blocked.items() if until >= self.now}
            self._plan_round_blocks()
        self.mission.tick(self.now)
        self.reasons.add(self.mission.activity.reason)

    def run_until(self, condition, seconds=600):
        for _ in range(round(seconds / TICK)):
            self.tick()
            if condition():
                return
        raise AssertionError(f"after {seconds} s: {self.mission.activity}")

    def run_for(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def run_to_the_end(self):
        self.run_until(lambda: self.state in ENDED and not self.mission.moving)
        return self.state

    def said(self, words):
        return any(words in reason for reason in self.reasons)

    def closest_to(self, point):
        return min(math.dist(point, at) for at in self.track)

    def publish(self, policy):
        self.policy = policy
        self.mission.offer(policy)

    def send(self, leg):
        if not self.robot.active:
            return Answer(False, "Nav2 rejected the goal")
        self.legs.append(leg)
        self.robot.follow(leg.poses if leg.is_path else leg.poses[-1:], self._on_end)
        self._result = None
        return Answer(True)

    def result(self):
        return self._result

    def cancel(self):
        self._cancel_owed = True
        self.press_cancel()

    def press_cancel(self):
        if self._cancel_owed and self.hears_cancels:
            self.robot.end(Answer(False, "cancelled"))
            self._cancel_owed = False
        return self._cancel_owed

    def take(self):
        if self.tf and self.amcl.running:
            return self.amcl.estimate(self.robot.pose)
        return self.amcl.scan(self.robot.pose)

    def refresh(self):
        self.amcl.request_update()

    def absent(self, action):
        return None

    def call(self, action):
        works = self.failing_grips == 0
        self.failing_grips -= not works
        self._grip = (self.now + 1.0, Answer(works, "the gripper is jammed"))
        if works:
            self.grips.append((action, self.robot.pose))

    def answer(self):
        due, answer = self._grip
        return answer if self.now >= due else None

    def unreachable(self, point):
        self.reports.append(point)
        self._blocked[point] = self.now + BLOCK_SECONDS
        self._plan_round_blocks()

    def warn(self, message):
        self.warnings.append(message)

    def _on_end(self, result):
        self._result = result

    def _plan_round_blocks(self):
        if self.planner_alive:
            cells = self.policy.cells
            blocked = [cells.nearest(*point) for point in self._blocked]
            result = plan(self.scenario, cells=cells, blocked=blocked, require_start=False)
            self.publish(result.policy)
