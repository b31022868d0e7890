"""Which task is being done, which policy is in force for it, and how much of it is done."""

import math
from dataclasses import replace

from clmdp_ros.control.journal import Journal, Progress
from clmdp_ros.control.ports import Reporter
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.status import MissionError
from clmdp_ros.dispatch.job import Job
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy import Policy
from clmdp_ros.scenario.scenario import load_after

ASK_SECONDS = 1.0
_REMIND_SECONDS = 5.0


class Assignment:
    """`newest` is the planner's last policy, which comes into force as `policy` if it fits."""

    def __init__(self, journal: Journal, reporter: Reporter) -> None:
        self.journal = journal
        self.record = journal.read()
        self.policy: Policy | None = None
        self.newest: Policy | None = None
        self._reporter = reporter
        self._aside: Progress | None = None
        self._put_off: Policy | None = None
        self._asked_at = -math.inf

    @property
    def progress(self) -> Progress:
        return self._aside or self.record.progress

    @property
    def round(self) -> int:
        progress, length = self.progress, self.policy.round_length if self.policy else 0
        stage = progress.stage - progress.finished
        return 1 + progress.repeats + (stage // length if length else 0)

    def save(self) -> None:
        """A journal that lags behind makes a restart ask the operator, so the mission may go on."""
        try:
            self.journal.write(self.record)
        except InputError as error:
            self._reporter.warn(str(error))

    def take_on(self, job: Job) -> None:
        self.put_back(Progress(replace(job, load=self.record.load)), unfinished=True)

    def put_back(self, progress: Progress, unfinished: bool = False) -> None:
        self.record.progress, self.record.unfinished = progress, unfinished
        self.turn_aside(None)
        self.save()

    def turn_aside(self, job: Job | None) -> None:
        """Do a job that the journal need not know of. With None, go back to the recorded task."""
        self._aside = None if job is None else Progress(replace(job, load=self.record.load))
        self.policy, self._asked_at = None, -math.inf

    def ask_for_policy(self, pose: Pose | None, now: float) -> None:
        """Also now and then while there is one, since a planner that restarts forgets the job."""
        job = self.progress.job
        in_force = self.newest is not None and self.newest.job == job.id
        pause = _REMIND_SECONDS if in_force else ASK_SECONDS
        if now - self._asked_at < pause or (in_force and not job.id):
            return
        if job.start is None and pose is not None:
            job = self.progress.job = replace(job, start=pose)
        if job.start is not None or not job.id:
            self._asked_at = now
            self._reporter.request(job)

    def take_policy(self) -> None:
        """Bring the newest policy into force, unless its task has no place for the load."""
        policy = self.newest
        if policy is None or policy is self.policy or policy.job != self.progress.job.id:
            return
        if self._change_task(policy):
            self.policy = policy

    def finish_stop(self) -> None:
        progress, policy = self.progress, self.policy
        self.record.load = load_after([progress.task[progress.stage]], self.record.load)
        progress.stage += 1
        progress.handling = False
        if progress.finished and policy is not None and progress.repeats < policy.more_rounds:
            progress.stage -= policy.round_length
            progress.repeats += 1
            progress.spent = {}
        if progress.finished and self._aside is None:
            self.record.unfinished = False
        self.save()

    def _change_task(self, policy: Policy) -> bool:
        progress, restarted = self.progress, self.policy is None
        if progress.finished or progress.task == policy.stops:
            return True
        if progress.leads_into(policy.stops, same_places=restarted):
            if progress.begun:
                self._reporter.warn(f"the task has changed: going on to stop {progress.stage + 1}")
            progress.task = policy.stops
        elif not progress.may_be_loaded:
            self._reporter.warn("the task is not the one that was begun: starting it afresh")
            progress.task, progress.stage, progress.repeats = policy.stops, 0, 0
            progress.metres, progress.costs, progress.spent = 0.0, {}, {}
        elif restarted:
            raise MissionError(
                f"{self.journal.path} says that the robot may carry a load of another task. "
                "Plan that task and call resume, or unload the robot and call cancel, then start"
            )
        else:
            if policy is not self._put_off:
                self._reporter.warn(
                    "the new task has no place for the load: keeping the old policy"
                )
            self._put_off = policy
            return False
        self.save()
        return True
