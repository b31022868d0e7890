"""The executor's decisions: poses, policies and commands in, legs and stops out."""

from dataclasses import replace

from clmdp_ros.control.assignment import Assignment
from clmdp_ros.control.driver import Driver
from clmdp_ros.control.helm import Helm
from clmdp_ros.control.journal import Journal, Progress
from clmdp_ros.control.odometer import Odometer
from clmdp_ros.control.ports import Answer, Handler, Localiser, Navigator, Reporter
from clmdp_ros.control.pose import Pose, PoseTracker
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import ENDED, Activity, MissionError, State, Status
from clmdp_ros.control.stops import ServiceCall, Work, ask_operator, begin_work
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy import Policy

_RUNAWAY = "Nav2 has not answered a cancel, so the robot may be moving"


class Mission:
    """Call `tick` many times a second, with the seconds of any steady clock.

    Commands only note what is wanted, so they may arrive while a tick waits for Nav2's answer.
    """

    def __init__(
        self,
        settings: Settings,
        journal: Journal,
        navigator: Navigator,
        localiser: Localiser,
        handler: Handler,
        reporter: Reporter,
    ) -> None:
        self._settings = settings
        self._localiser = localiser
        self._handler = handler
        self._reporter = reporter
        self._assignment = Assignment(journal, reporter)
        self._helm = Helm(navigator, settings.stall_timeout)
        self._tracker = PoseTracker(settings.pose_timeout)
        self._odometer = Odometer()
        self._driver: Driver | None = None
        self._work: Work | None = None
        self._abandoned: ServiceCall | None = None
        self._confirmed = False
        self._halt = None if settings.autostart else Activity(State.IDLE, "call start to set off")
        self._activity = Activity(State.WAITING, "starting")
        self._waiting_since: float | None = None
        if self._progress.driving:
            navigator.cancel()  # An executor that crashed has left its goal running.

    @property
    def pose(self) -> Pose | None:
        return self._tracker.pose

    @property
    def moving(self) -> bool:
        return self._helm.leg is not None

    @property
    def activity(self) -> Activity:
        activity = self._halt or self._activity
        if not self._helm.runaway:
            return activity
        return replace(activity, reason=f"{activity.reason} ({_RUNAWAY})".lstrip())

    def status(self) -> Status:
        policy, progress = self._assignment.policy, self._progress
        cell = context = None
        if policy is not None and self.pose is not None:
            cell = policy.cells.nearest(*self.pose.point)
            stage = min(progress.stage, len(policy.stops) - 1)
            context = policy.contexts[policy.context_of[stage, cell]]
        costs = dict.fromkeys(policy.objectives if policy else (), 0.0) | progress.costs
        return Status(
            state=self.activity.state,
            reason=self.activity.reason,
            stage=progress.stage,
            carrying=progress.carrying,
            cell=cell,
            context=context,
            metres=round(progress.metres, 3),
            costs={name: round(cost, 3) for name, cost in costs.items()},
        )

    def offer(self, policy: Policy) -> None:
        """The policy comes into force between actions."""
        self._assignment.offered = policy

    def start(self) -> Answer:
        if self._halt is None:
            return self._refuse("start")
        if self._abandoned is not None:
            return Answer(False, "cannot start until the cancelled pick or drop has ended")
        if self._halt.state is State.DELIVERED:
            self._forget()
        return self._go_on()

    def pause(self) -> Answer:
        if self._halt is not None:
            return self._refuse("pause")
        self._halt = Activity(State.PAUSED, "call resume to go on")
        return Answer(True, "paused")

    def resume(self) -> Answer:
        state = self.activity.state
        if self._in_doubt and state in (State.CONFIRMING, State.FAILED):
            self._progress.handling = False
        elif state not in (State.PAUSED, State.FAILED):
            return self._refuse("resume")
        return self._go_on()

    def cancel(self) -> Answer:
        if self.activity.state in (State.DELIVERED, State.CANCELLED):
            return self._refuse("cancel")
        advice = "unload the robot and call" if self._progress.may_be_loaded else "call"
        if isinstance(self._work, ServiceCall):
            self._abandoned = self._work
        self._forget()
        self._halt = Activity(State.CANCELLED, f"{advice} start to begin anew")
        return Answer(True, self._halt.reason)

    def confirm(self) -> Answer:
        if not self._progress.handling or isinstance(self._work, ServiceCall):
            return self._refuse("confirm")
        self._confirmed = True
        if self.activity.state is State.FAILED:
            self._go_on()
        return Answer(True, "confirmed")

    def shut_down(self) -> None:
        """Stop the robot but keep the journal. Go on ticking until it is no longer `moving`."""
        if self.activity.state not in ENDED:
            self._halt = Activity(State.IDLE, "the executor was shut down")

    def tick(self, now: float) -> None:
        self._listen(now)
        try:
            if self._work is None:
                self._take_policy()
            if self._progress.handling:
                self._activity = self._handle(now)
            elif self._halt is None:
                self._activity = self._drive(now)
                self._lose_patience(now)
        except (MissionError, InputError) as error:
            self._work = None
            self._halt = Activity(State.FAILED, str(error))
        finally:
            if self._halt is not None:
                self._helm.stop(now)
        driving = self._halt is None or self.moving or self._helm.runaway
        if driving != self._progress.driving:
            self._progress.driving = driving
            self._assignment.record()

    @property
    def _progress(self) -> Progress:
        return self._assignment.progress

    @property
    def _in_doubt(self) -> bool:
        """Whether a pick or drop was begun, and nobody knows how it ended."""
        return self._progress.handling and self._work is None and not self._confirmed

    def _refuse(self, command: str) -> Answer:
        return Answer(False, f"cannot {command} in the state {self.activity.state.value}")

    def _go_on(self) -> Answer:
        self._halt = self._driver = self._waiting_since = None
        self._activity = Activity(State.WAITING, "starting")
        return Answer(True, "under way")

    def _forget(self) -> None:
        self._assignment.start_afresh()
        self._work, self._confirmed = None, False

    def _listen(self, now: float) -> None:
        ending = self._helm.poll(now)
        if ending is not None:
            self._tracker.look_again(now)
            if self._driver is not None:
                self._driver.ending = ending
        fix = self._localiser.take()
        if fix is not None:
            self._tracker.add(fix, now)
        elif self.pose is None:
            self._localiser.refresh()
        if self._abandoned is not None and not self._abandoned.awaited(now):
            self._abandoned = None

    def _take_policy(self) -> None:
        policy = self._assignment.take_offer()
        if policy is not None and self._driver is not None:
            if self._driver.stage == self._progress.stage:
                self._driver.change_policy(policy)
            else:
                self._driver = None

    def _drive(self, now: float) -> Activity:
        policy, progress, tracker = self._assignment.policy, self._progress, self._tracker
        if policy is None:
            return Activity(State.WAITING, "the planner has sent no policy yet")
        if self._driver is None:
            self._helm.stop(now)
            self._odometer.lift()
            tracker.look_again(now)
            self._driver = Driver(
                policy, progress.stage, self._helm, self._settings, self._reporter
            )
        driver = self._driver
        tracker.ask_if_due(self._localiser.refresh, now)
        doubt = self._doubt_about_pose(now)
        if doubt is not None:
            self._helm.stop(now)
            self._odometer.lift()
            return Activity(State.WAITING, doubt)
        if tracker.pose is None or not tracker.settled:
            return self._activity
        self._odometer.charge(tracker.pose, policy, progress)
        if self._helm.leg is not None:
            driver.supervise(self._helm.leg, tracker.pose, now)
        elif driver.arrive(tracker.pose, now):
            self._odometer.charge(tracker.pose, policy, progress, last=True)
            self._odometer.lift()
            return self._begin_stop(now)
        return driver.activity

    def _doubt_about_pose(self, now: float) -> str | None:
        if self._tracker.stale(now):
            return f"no new pose from {self._localiser.source}"
        jump = self._tracker.recent_jump(now)
        return jump and f"the pose jumped {jump}. Letting it settle"

    def _lose_patience(self, now: float) -> None:
        if self._activity.state is not State.WAITING or self._activity.open_ended:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = now
        elif now - self._waiting_since > self._settings.patience:
            raise MissionError(
                f"gave up after {self._settings.patience:g} s: {self._activity.reason}"
            )

    def _begin_stop(self, now: float) -> Activity:
        action = self._progress.task[self._progress.stage].action
        if action == "visit":
            return self._finish_stop()
        if self._settings.stops == "service" and (name := self._handler.absent(action)):
            return Activity(State.WAITING, f"nobody offers the {action} service {name}")
        self._progress.handling = True
        self._assignment.journal.write(self._progress)
        self._work = begin_work(action, self._settings, self._handler, now)
        return self._handle(now)

    def _handle(self, now: float) -> Activity:
        if self._confirmed:
            return self._finish_stop()
        if self._work is None:
            action = self._progress.task[self._progress.stage].action
            return Activity(State.CONFIRMING, ask_operator(f"the {action} was left unfinished"))
        return self._work.poll(now) or self._finish_stop()

    def _finish_stop(self) -> Activity:
        progress = self._progress
        progress.stage += 1
        progress.handling = self._confirmed = False
        self._work = self._driver = None
        if progress.finished:
            self._halt = Activity(State.DELIVERED)
        self._assignment.record()
        return Activity(State.DRIVING)
