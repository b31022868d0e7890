"""Getting the robot to its next stop, for as long as its pose can be trusted."""

from clmdp_ros.control.driver import Driver
from clmdp_ros.control.helm import Helm
from clmdp_ros.control.journal import Progress
from clmdp_ros.control.odometer import Odometer
from clmdp_ros.control.ports import Localiser, Navigator, Reporter
from clmdp_ros.control.pose import PoseTracker
from clmdp_ros.control.settings import Settings
from clmdp_ros.control.status import Activity, State
from clmdp_ros.floor.policy import Policy


class Pilot:
    """`overruled` holds once another client has sent Nav2 a goal while we had the robot."""

    def __init__(
        self, settings: Settings, navigator: Navigator, localiser: Localiser, reporter: Reporter
    ) -> None:
        self.helm = Helm(navigator, settings.stall_timeout)
        self.tracker = PoseTracker(settings.pose_timeout)
        self.driver: Driver | None = None
        self.overruled = False
        self._settings = settings
        self._localiser = localiser
        self._reporter = reporter
        self._odometer = Odometer()
        self._activity = Activity(State.WAITING, "starting")
        self._has_robot = self._rival = False

    def listen(self, now: float) -> None:
        driving = self.helm.leg is not None
        self._rival = self.helm.navigator.rival()
        self._has_robot |= driving and self.driver is not None and not self.helm.stopping
        self.overruled = self._rival and self._has_robot
        ending = self.helm.poll(now)
        if ending is not None:
            self.tracker.look_again(now)
            if self.driver is not None:
                self.driver.ending = ending
        self.tracker.tick(now, driving)
        fix = self._localiser.take()
        if fix is not None:
            self.tracker.add(fix, now, under_way=self._has_robot)
        if self.tracker.pose is None or self.helm.leg is not None:
            self._localiser.refresh()

    def start_anew(self) -> None:
        self.driver = None
        self._activity = Activity(State.WAITING, "starting")

    def stand(self, now: float) -> None:
        """Stop the robot, and leave it to whoever wants it."""
        self.helm.stop(now)
        self._has_robot = False
        if self.helm.leg is None:
            self.helm.limit_speed(None)

    def doubt_about_pose(self, now: float) -> str | None:
        """Why the robot may not drive by its pose. Asking keeps the localiser talking."""
        self.tracker.ask_if_due(self._localiser.refresh, now)
        if self.tracker.stale(now):
            return f"no new pose from {self._localiser.source}"
        return self.tracker.doubt(now)

    def drive(self, policy: Policy, progress: Progress, now: float) -> Activity | None:
        """None once the robot is at the stop."""
        driver, tracker = self._driver_for(policy, progress.stage, now), self.tracker
        hindrance = self.doubt_about_pose(now)
        if self._rival:
            hindrance = "another client's goal is running on Nav2"
        if hindrance is not None:
            self.helm.stop(now)
            self._odometer.lift()
            driver.forget_arrival()
            self._activity = Activity(State.WAITING, hindrance)
        elif tracker.pose is not None and tracker.settled:
            self._odometer.charge(tracker.pose, policy, progress)
            if self.helm.leg is not None:
                driver.supervise(self.helm.leg, tracker.pose, now)
            elif driver.arrive(tracker.pose, now):
                self._odometer.charge(tracker.pose, policy, progress, last=True)
                self._odometer.lift()
                return None
            self._activity = driver.activity
            progress.off_plan += sorted(driver.off_plan.difference(progress.off_plan))
        return self._activity

    def _driver_for(self, policy: Policy, stage: int, now: float) -> Driver:
        if self.driver is None or self.driver.course.stage != stage:
            self.helm.stop(now)
            self._odometer.lift()
            self.tracker.look_again(now)
            self.driver = Driver(policy, stage, self.helm, self._settings, self._reporter)
        elif self.driver.course.policy is not policy:
            self.driver.change_policy(policy)
        return self.driver
