import pytest

from clmdp_ros.control.clock import RobotClock


def seconds_passed(simulated_at):
    """In 100 s of wall time."""
    clock = RobotClock()
    readings = [clock.read(tick / 10, simulated_at(tick / 10)) for tick in range(1001)]
    assert readings == sorted(readings)
    return readings[-1]


@pytest.mark.parametrize(
    ("simulated_at", "seconds"),
    [
        pytest.param(lambda wall: None, 100, id="wall time"),
        pytest.param(lambda wall: 0.0, 100, id="no simulator"),
        pytest.param(lambda wall: 5000 + 0.2 * wall, 20, id="slow"),
        pytest.param(lambda wall: 1 + 0.2 * int(wall), 20, id="jerky"),
        pytest.param(lambda wall: 1 + 0.2 * (wall % 50), 20, id="reset"),
        pytest.param(lambda wall: 1 + 0.2 * min(wall, 50), 58, id="dead"),
    ],
)
def test_deadlines_follow_the_simulator_while_it_runs(simulated_at, seconds):
    assert seconds_passed(simulated_at) == pytest.approx(seconds, abs=0.5)
