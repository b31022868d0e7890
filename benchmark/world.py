"""A mission wired to the simulated robot, with no ROS and with a clock that the test winds."""

import math

from clmdp_ros.control import lines
from clmdp_ros.control.legs import Kind
from clmdp_ros.control.mission import Mission
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.report import status_of
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import ENDED, State
from clmdp_ros.dispatch.dispatcher import Dispatcher
from clmdp_ros.floor.planning import plan
from clmdp_ros.simulation.amcl import SimulatedAmcl
from clmdp_ros.simulation.costmap import SimulatedCostmap
from clmdp_ros.simulation.robot import SimulatedRobot

TICK = 0.1
PLANNER_SECONDS = 1.0  # As often as Nav2 sends its costmap.


class World:
    """Plays Nav2, the localiser and the gripper, and runs the planner."""

    source = "the localiser"

    def __init__(self, scenario, journal, policy=None, *, tf=True, seed=0, **settings):
        self.scenario = scenario
        self.policy = policy or (plan(scenario).policy if scenario.task else None)
        self.settings = Settings(**{"autostart": True, "stops": "service", **settings})
        self.journal = journal
        self.robot = SimulatedRobot(
            scenario.map, Pose(*scenario.start), self.settings.goal_tolerance, scenario.radius
        )
        self.amcl = SimulatedAmcl(seed)
        self.costmap = SimulatedCostmap(scenario.map)
        self.tf = tf
        self.now = 0.0
        self.planner_alive = self.hears_cancels = self.publishes_plans = True
        self.recovers = False
        self.failing_grips = 0
        self.legs, self.track, self.grips, self.reports, self.warnings = [], [], [], [], []
        self.reasons = set()
        self._cancel_owed = self._rival_came = False
        self._result = self._grip = self._way = self._rival_answers = None
        self._planner_due = 0.0
        self.planner = Dispatcher(scenario, "guaranteed", self.policy, background=False)
        self.restart_executor()

    def restart_executor(self):
        self.mission = Mission(self.settings, self.journal, self, self, self, self)
        if self.policy is not None:
            self.mission.offer(self.policy)

    def restart_planner(self):
        self.planner = Dispatcher(self.scenario, "guaranteed", background=False)
        if self.planner.current.policy is not None:
            self.publish(self.planner.current.policy)

    @property
    def state(self):
        return self.mission.activity.state

    @property
    def status(self):
        return status_of(self.mission)

    @property
    def drives_for_us(self):
        return self.robot.busy and self._rival_answers != []

    def tick(self):
        self.now += TICK
        self.robot.advance(TICK)
        self.track.append(self.robot.pose.point)
        if self.planner_alive and self.now >= self._planner_due:
            self._planner_due = self.now + PLANNER_SECONDS
            self._run_planner()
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

    def send_rival_goal(self, goal):
        """Returns a list, to which Nav2's answer to that client is added."""
        answers = []
        self.robot.go_to(goal, answers.append)
        self._rival_came, self._rival_answers = True, answers
        return answers

    def send(self, leg):
        if not self.robot.active:
            return Answer(False, "Nav2 rejected the goal", Cause.NAV2)
        self.legs.append(leg)
        self.robot.end(Answer(False, "pre-empted", Cause.NAV2))
        self._result = None
        if leg.kind is Kind.GOAL:
            self._way = self.robot.go_to(leg.goal, self._on_end)
        elif leg.kind is Kind.PATH:
            self.robot.follow(leg.poses, self._on_end)
        else:
            self.robot.back_up(lines.length(leg.points), self._on_end)
        return Answer(True)

    def result(self):
        return self._result

    def cancel(self):
        self._cancel_owed = True
        self.press_cancel()

    def press_cancel(self):
        if self._cancel_owed and self.hears_cancels:
            if self.drives_for_us:
                self.robot.end(Answer(False, "cancelled", Cause.NAV2))
            self._cancel_owed = False
        return self._cancel_owed

    def way(self):
        way, self._way = self._way, None
        return way if self.publishes_plans else None

    def recovering(self):
        return self.recovers

    def rival(self):
        came, self._rival_came = self._rival_came, False
        return came or self._rival_answers == []

    def limit_speed(self, speed):
        self.robot.speed_limit = speed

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

    def request(self, job):
        if self.planner_alive:
            self.planner.take_job(job)
            self._planner_due = self.now

    def unreachable(self, point):
        self.reports.append(point)
        self.planner.report_unreachable(point, self.now)

    def warn(self, message):
        self.warnings.append(message)

    def _on_end(self, result):
        self._result = result

    def _run_planner(self):
        progress, pose = self.mission.assignment.progress, self.mission.pose
        job = None if self.state in (State.IDLE, *ENDED) else progress.job.id
        self.planner.track(job, progress.stage, pose and pose.point, progress.spent)
        costmap = self.costmap.scan(self.robot)
        if costmap is not self.scenario.map:
            self.planner.see(costmap, self.now)
        outcome = self.planner.poll(self.now)
        if outcome is not None and outcome.answer is not None:
            self.mission.hear(outcome.answer)
        if outcome is not None and outcome.replanned:
            self.publish(self.planner.current.policy)
