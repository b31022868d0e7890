"""Whether a simulator can put the robot down, given a scenario that may have no `start`."""

from clmdp_ros.scenario.occupancy import FREE
from clmdp_ros.scenario.scenario import Scenario


def lacks_start(scenario: Scenario) -> bool:
    return not scenario.task and scenario.start == (0, 0, 0) and not _origin_is_free(scenario)


def _origin_is_free(scenario: Scenario) -> bool:
    """A scenario without a start has one at the origin, where SLAM began."""
    floor = scenario.map
    column, row = (int(-edge // floor.resolution) for edge in floor.origin)
    reach = int(scenario.radius / floor.resolution)
    if min(row, column) < reach:
        return False
    under = floor.values[row - reach : row + reach + 1, column - reach : column + reach + 1]
    return bool(under.size and (under == FREE).all())
