"""The robot's clock: simulated time where there is any, and one that never stops or goes back."""

_SILENCE_SECONDS = 2.0
_MOST_SPEEDUP = 100.0


class RobotClock:
    """A simulator that is slow must not use up the robot's deadlines, nor one that died hold them.

    So once its time has stood still for a while, wall time takes over.
    """

    def __init__(self) -> None:
        self._now = 0.0
        self._wall: float | None = None
        self._simulated = self._ticked_at = 0.0

    def read(self, wall: float, simulated: float | None) -> float:
        """Both are in seconds. `simulated` is 0 until the simulator has been heard."""
        passed = 0.0 if self._wall is None else wall - self._wall
        self._wall = wall
        if simulated and simulated != self._simulated:
            step = simulated - self._simulated
            is_leap = not self._simulated or not 0 < step < _MOST_SPEEDUP * (wall - self._ticked_at)
            self._now += passed if is_leap else step
            self._simulated, self._ticked_at = simulated, wall
        elif not simulated or wall - self._ticked_at > _SILENCE_SECONDS:
            self._now += passed
        return self._now
