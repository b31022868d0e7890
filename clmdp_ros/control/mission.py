"""The executor's decisions: poses, policies, tasks and commands in, legs and stops out."""

from dataclasses import replace

from clmdp_ros.control.agenda import Agenda
from clmdp_ros.control.assignment import Assignment
from clmdp_ros.control.errand import End, Errand
from clmdp_ros.control.journal import Journal, Progress
from clmdp_ros.control.pilot import Pilot
from clmdp_ros.control.ports import Answer, Handler, Localiser, Navigator, Reporter
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import ENDED, Activity, MissionError, State
from clmdp_ros.control.stops import Handling
from clmdp_ros.dispatch import job
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy import Policy
from clmdp_ros.scenario.scenario import Load

_PAUSED = Activity(State.PAUSED, "call resume to go on")
_SHUT_DOWN = "the executor was shut down"
_RUNAWAY = "Nav2 has not answered a cancel, so the robot may be moving"
_GAVE_WAY = "gave way to another client's goal on Nav2"
_NO_TASK = "the scenario has no task. Send a task or a goal"
_NEW_TASK = "the task has changed. Call start to do it, or send a goal to clmdp/navigate_to_pose"


class Mission:
    """Call `tick` many times a second, with the seconds of the robot's clock.

    The operator's five commands and `offer` may arrive while a tick waits for Nav2's answer.
    All else must come between ticks. `obstruction` is the planner's word on what cuts the task off.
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
        self.assignment = Assignment(journal, reporter)
        self.agenda = Agenda(self.assignment, reporter)
        self.pilot = Pilot(settings, navigator, localiser, reporter)
        self.obstruction = ""
        self._settings = settings
        self._record = self.assignment.record
        self._handling = Handling(settings, handler)
        self._halt: Activity | None = Activity(State.IDLE, "call start to set off")
        self._activity = Activity(State.WAITING, "starting")
        self._rest = self._halt, self._progress
        self._waiting_since: float | None = None
        self._told_load: Load = ()
        self._closing = False
        if self._record.driving:  # An executor that crashed has left its goal running.
            navigator.cancel()
            navigator.limit_speed(None)
        if not self._record.unfinished:
            self.agenda.take_next()
        if settings.autostart:
            self.start()

    @property
    def pose(self) -> Pose | None:
        return self.pilot.tracker.pose

    @property
    def moving(self) -> bool:
        return self.pilot.helm.leg is not None

    @property
    def activity(self) -> Activity:
        activity = self._halt or self._activity
        if activity.open_ended and self.obstruction:
            activity = replace(activity, reason=f"{activity.reason} ({self.obstruction})")
        if not self.pilot.helm.runaway:
            return activity
        return replace(activity, reason=f"{activity.reason} ({_RUNAWAY})".lstrip())

    def offer(self, policy: Policy) -> None:
        self.assignment.newest = policy
        changed = policy.job == self._progress.job.id and policy.stops != self._progress.task
        if changed and self.activity.state is State.DELIVERED:
            self._halt = Activity(State.DELIVERED, _NEW_TASK)

    def hear(self, answer: job.Answer) -> None:
        """The planner's answer to a job."""
        awaited = self._halt is None and self.assignment.policy is None
        if answer.check_only:
            self.agenda.hear_check(answer)
        elif awaited and not answer.stops and answer.id == self._progress.job.id:
            self._give_up_job(answer.refusal)

    def set_load(self, load: Load) -> None:
        self._told_load = load
        if load != self._record.load:
            self._record.load = load
            self.assignment.save()

    def queue(self, text: str) -> None:
        self.agenda.add(text)
        if self._is_free and self.agenda.take_next() and self._halt is not _PAUSED:
            self._go_on()

    def run(self, errand: Errand) -> None:
        """It goes before any task, which then waits for the operator."""
        if self._progress.handling:
            errand.end, errand.reason = End.ABORTED, "the robot is in the middle of a pick or drop"
        elif self._halt is _PAUSED or self._closing:
            errand.end = End.ABORTED
            errand.reason = _SHUT_DOWN if self._closing else "the operator has paused the robot"
        else:
            self.agenda.run_errand(errand)
            self._go_on()

    def call_off(self, errand: Errand) -> None:
        if errand is self.agenda.errand:
            self._end_errand(End.CANCELLED, "the goal was cancelled")

    def start(self) -> Answer:
        if self._halt is None:
            return self._refuse("start")
        if self._handling.abandoned:
            return Answer(False, "cannot start until the cancelled pick or drop has ended")
        if self._is_free:
            self._record.load = self._told_load
            self.assignment.take_on(job.OWN_TASK)
        return self._go_on()

    def pause(self) -> Answer:
        if self._halt is not None:
            return self._refuse("pause")
        self._halt = _PAUSED
        return Answer(True, "paused")

    def resume(self) -> Answer:
        state, tracker = self.activity.state, self.pilot.tracker
        in_doubt = self._progress.handling and self._handling.in_doubt
        if in_doubt and state in (State.CONFIRMING, State.FAILED):
            self._progress.handling = False
        elif state not in (State.PAUSED, State.FAILED) and (self._halt or not tracker.displaced):
            return self._refuse("resume")
        tracker.trust()
        if self._is_free:
            self._halt = self._rest[0]
            return Answer(True, "there is nothing left to do")
        return self._go_on()

    def cancel(self) -> Answer:
        if self.activity.state in (State.DELIVERED, State.CANCELLED):
            return self._refuse("cancel")
        loaded = self._record.load or self._progress.handling
        advice = "unload the robot and call" if loaded else "call"
        self._handling.abandon()
        self.agenda.cancel_all()
        self._come_to_rest(Activity(State.CANCELLED, f"{advice} start to begin anew"))
        return Answer(True, self.activity.reason)

    def confirm(self) -> Answer:
        if not self._progress.handling or not self._handling.confirm():
            return self._refuse("confirm")
        if self.activity.state is State.FAILED:
            self._go_on()
        return Answer(True, "confirmed")

    def shut_down(self) -> None:
        """Stop the robot but keep the journal. Go on ticking until it is no longer `moving`."""
        self._closing = True
        self.agenda.end_errand(End.ABORTED, _SHUT_DOWN)
        if self.activity.state not in ENDED:
            self._halt = Activity(State.IDLE, _SHUT_DOWN)

    def tick(self, now: float) -> None:
        self.pilot.listen(now)
        self._handling.listen(now)
        self.agenda.ask_for_check(now)
        if self.pilot.overruled and self._halt is None:
            self._give_way()
        try:
            if not self._handling.at_work:
                self.assignment.take_policy()
            if self._progress.handling:
                self._activity = self._handle(now)
            elif self._halt is None:
                self._activity = self._drive(now)
                self._lose_patience(now)
        except (MissionError, InputError) as error:
            self._fail(str(error))
        finally:
            if self._halt is not None:
                self.pilot.stand(now)
        driving = self._halt is None or self.moving or self.pilot.helm.runaway
        if driving != self._record.driving:
            self._record.driving = driving
            self.assignment.save()

    @property
    def _progress(self) -> Progress:
        return self.assignment.progress

    @property
    def _is_free(self) -> bool:
        return not self._record.unfinished and self.agenda.errand is None

    def _refuse(self, command: str) -> Answer:
        return Answer(False, f"cannot {command} in the state {self.activity.state.value}")

    def _go_on(self) -> Answer:
        if self._closing:
            return Answer(False, _SHUT_DOWN)
        self._halt = self._waiting_since = None
        self._activity = Activity(State.WAITING, "starting")
        self.pilot.start_anew()
        return Answer(True, "under way")

    def _come_to_rest(self, activity: Activity) -> None:
        """With a task or an errand over, take the next task, or stand as `activity` says."""
        self._rest = activity, self._progress
        self.pilot.start_anew()
        if not self.agenda.take_next():
            self._halt = activity
        elif self._halt is None:
            self._go_on()

    def _give_way(self) -> None:
        if self.agenda.errand is None:
            advice = "If Nav2 has aborted that goal, send it again. Call resume to go on"
            self._halt = Activity(State.PAUSED, f"{_GAVE_WAY}. {advice}")
            return
        if not self._record.unfinished:
            self.agenda.take_next()
        self._end_errand(End.ABORTED, _GAVE_WAY)

    def _fail(self, cause: str) -> None:
        self._handling.drop_work()
        if self.agenda.errand is None:
            self._halt = Activity(State.FAILED, cause)
        else:
            self._leave_waypoint(self.agenda.errand, cause)

    def _give_up_job(self, refusal: str) -> None:
        if self.agenda.errand is not None or self._progress.begun:
            if self.agenda.errand is not None:  # Its client has sent a goal, and knows of no task.
                refusal = refusal.replace("task[0].at:", "the goal")
            self._fail(refusal or _NO_TASK)
            return
        if refusal:
            self.agenda.refuse(self._progress.job, refusal)
        reason = f"refused a task: {refusal}" if refusal else _NO_TASK
        activity, progress = self._rest
        self.assignment.put_back(progress)
        self._come_to_rest(replace(activity, reason=reason))

    def _leave_waypoint(self, errand: Errand, failure: str = "") -> None:
        if errand.move_on(failure):
            self.run(errand)
        else:
            self._end_errand(End.DONE, failure)

    def _end_errand(self, end: End, failure: str) -> None:
        self.agenda.end_errand(end, failure)
        was_paused = self._halt is _PAUSED
        if self._record.unfinished:
            self.assignment.turn_aside(None)
            reason = f"{failure or 'reached the goal'}. Call resume to go on with the task"
            self._halt = Activity(State.PAUSED, reason)
        else:
            self._come_to_rest(Activity(State.IDLE if failure else State.DELIVERED, failure))
        if was_paused:
            self._halt = _PAUSED

    def _drive(self, now: float) -> Activity:
        if self._handling.abandoned:
            return Activity(State.WAITING, "the cancelled pick or drop has yet to end")
        self.assignment.ask_for_policy(self.pose, now)
        policy = self.assignment.policy
        if policy is None:
            self.pilot.helm.stop(now)
            doubt = self._progress.job.id and self.pilot.doubt_about_pose(now)
            return Activity(State.WAITING, doubt or "the planner has sent no policy yet")
        return self.pilot.drive(policy, self._progress, now) or self._begin_stop(now)

    def _lose_patience(self, now: float) -> None:
        """A client that waits on a goal is owed an answer, so an errand's waits all end."""
        endless = self._activity.open_ended and self.agenda.errand is None
        if self._activity.state is not State.WAITING or endless:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = now
        elif now - self._waiting_since > self._settings.patience:
            raise MissionError(
                f"gave up after {self._settings.patience:g} s: {self.activity.reason}"
            )

    def _begin_stop(self, now: float) -> Activity:
        action = self._progress.task[self._progress.stage].action
        if action == "visit":
            return self._finish_stop()
        if hindrance := self._handling.hindrance(action):
            return hindrance
        self._progress.handling = True
        self.assignment.journal.write(self._record)
        self._handling.begin(action, now)
        return self._handle(now)

    def _handle(self, now: float) -> Activity:
        action = self._progress.task[self._progress.stage].action
        return self._handling.poll(action, now) or self._finish_stop()

    def _finish_stop(self) -> Activity:
        self.assignment.finish_stop()
        self.pilot.driver = None
        if self._progress.finished:
            if self.agenda.errand is not None:
                self._leave_waypoint(self.agenda.errand)
            else:
                self.agenda.note_delivery()
                self._come_to_rest(Activity(State.DELIVERED))
        return Activity(State.DRIVING)
