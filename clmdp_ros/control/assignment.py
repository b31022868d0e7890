"""Which policy is in force, and how much of its task is done."""

from clmdp_ros.control.journal import Journal, Progress
from clmdp_ros.control.ports import Reporter
from clmdp_ros.control.status import MissionError
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy import Policy


class Assignment:
    """`offered` is the newest policy, until it comes into force as `policy`."""

    def __init__(self, journal: Journal, reporter: Reporter) -> None:
        self.journal = journal
        self.progress = journal.read()
        self.policy: Policy | None = None
        self.offered: Policy | None = None
        self._reporter = reporter
        self._put_off: Policy | None = None

    def record(self) -> None:
        """A journal that lags behind makes a restart ask the operator, so the mission may go on."""
        try:
            self.journal.write(self.progress)
        except InputError as error:
            self._reporter.warn(str(error))

    def start_afresh(self) -> None:
        self.progress = Progress(self.policy.stops if self.policy else ())
        self.record()

    def take_offer(self) -> Policy | None:
        """Bring the offered policy into force, unless its task has no place for the load."""
        policy = self.offered
        if policy is None or not self._change_task(policy):
            return None
        self.policy, self.offered = policy, None
        return policy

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
            self.progress = Progress(policy.stops)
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
        self.record()
        return True
