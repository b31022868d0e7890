import numpy as np
import pytest
from aisles import (
    BOX,
    CAREFUL_UNLESS_LOW,
    EAST,
    NORTH_SHUT,
    SOUTH_AISLE,
    SOUTH_SHUT,
    WEST,
    aisle_of,
    costmap,
    write_aisles,
)

from clmdp_ros.dispatch import paths
from clmdp_ros.dispatch.paths import PathService
from clmdp_ros.dispatch.surroundings import Surroundings
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.priced_floor import NoRoute
from clmdp_ros.scenario.occupancy import OccupancyMap


class Caller:
    def __init__(self, folder, **changes):
        scenario = write_aisles(folder, start=None, task=None, **changes)
        self.surroundings = Surroundings(scenario, block_seconds=60, sensor_range=2.5)
        self.service, self.now = PathService(self.surroundings, "guaranteed"), 0.0

    def path(self, start=WEST, goals=(EAST,)):
        self.now += 1
        self.served = self.service.path(tuple(start), goals, self.now)
        points = self.served.points
        assert points[[0, -1]] == pytest.approx(np.array([start, goals[-1]]))
        assert (np.hypot(*np.diff(points, axis=0).T) <= 0.0501).all()
        return points

    def show(self, *boxes, at=WEST):
        self.surroundings.progress.place = at
        for _ in range(2):
            self.now += 1
            self.surroundings.see(costmap(self.surroundings.floor.filed.map, *boxes), self.now)


@pytest.fixture
def caller(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "_REST", 0)
    return Caller(tmp_path)


def length(points):
    return np.hypot(*np.diff(points, axis=0).T).sum()


def test_the_path_follows_the_load_and_the_flags(caller):
    conditions = caller.surroundings.conditions
    assert aisle_of(caller.path()) == "south"
    conditions.declare(("glass",))
    assert aisle_of(caller.path()) == "north"
    conditions.declare(())
    assert aisle_of(caller.path()) == "south"
    conditions.flags.add("visitors")
    assert aisle_of(caller.path()) == "north"


def test_a_load_is_put_down_whichever_node_hears_of_it(caller):
    conditions = caller.surroundings.conditions
    for hear in (conditions.report, conditions.declare):
        conditions.declare(("glass",))
        conditions.report(("glass",))
        assert aisle_of(caller.path()) == "north"
        hear(())
        assert aisle_of(caller.path()) == "south"
    conditions.report(("glass",))  # From an executor that missed the last message.
    assert aisle_of(caller.path()) == "south"


def test_a_robot_that_weaves_along_its_path_is_given_the_rest_of_it(tmp_path):
    caller = Caller(tmp_path, detour="40%", **CAREFUL_UNLESS_LOW)
    points, line = caller.path(), caller.served.line
    noise = np.random.default_rng(0).uniform(-0.06, 0.06, points.shape)
    for start in (points + noise)[::10]:
        caller.path(start)
        assert caller.served.line is line


def test_asking_again_does_not_renew_the_detour(tmp_path):
    """The same start and goal go round on a new trip, but not once the slack has been spent."""
    caller = Caller(tmp_path, detour="40%", **CAREFUL_UNLESS_LOW)
    assert aisle_of(caller.path()) == "north"
    for start in [(0.75, 2.2), WEST, (0.75, 2.2), (0.75, 3.4), (0.75, 2.2)]:
        caller.path(start)
    assert aisle_of(caller.path()) == "south"
    caller.now += 100
    assert aisle_of(caller.path()) == "north"


def test_a_path_passes_its_goals_in_order_and_lets_passed_ones_be_dropped(caller):
    goals = [(5.0, 3.25), (8.0, 2.0), WEST]
    points, line = caller.path(WEST, goals), caller.served.line
    passed = [np.hypot(*(points[1:] - goal).T).argmin() for goal in goals]
    assert passed == sorted(passed)
    assert points[1:][passed] == pytest.approx(np.array(goals))
    assert length(caller.path(WEST, goals)) == pytest.approx(length(points))
    caller.path(points[passed[0] - 8], goals[1:])
    assert caller.served.line is line


def test_a_goal_where_the_robot_stands_has_a_path(caller):
    assert length(caller.path(EAST)) == length(caller.path(EAST)) == 0


def test_the_path_goes_round_an_obstacle_until_it_is_seen_to_be_gone(caller):
    caller.path()
    caller.show(BOX)
    points = caller.path()
    assert np.hypot(*np.maximum(np.maximum(BOX[:2] - points, points - BOX[2:]), 0).T).min() >= 0.2
    caller.show(SOUTH_SHUT)
    assert aisle_of(caller.path()) == "north"
    caller.show()
    assert aisle_of(caller.path()) == "north"
    caller.show(at=(3.5, 0.75))
    assert aisle_of(caller.path((3.5, 0.75))) == "south"


def test_with_no_other_way_only_what_the_costmap_shows_counts(caller):
    caller.show(SOUTH_SHUT, NORTH_SHUT)
    with pytest.raises(NoRoute) as refusal:
        caller.path()
    assert refusal.value.kind == "no_path"
    caller.show(SOUTH_SHUT)
    assert aisle_of(caller.path()) == "north"


def test_an_obstacle_on_the_goal_is_named(caller):
    caller.show((9.1, 0.5, 9.15, 1.0))
    with pytest.raises(NoRoute, match=r"^goal 1 at .* is covered by an obstacle") as refusal:
        caller.path()
    assert refusal.value.kind == "goal_occupied"


def test_a_live_keep_out_zone_turns_a_trip_at_once(tmp_path):
    caller = Caller(tmp_path, zones={"wet": {"keep_out": True}})
    assert aisle_of(caller.path()) == "south"
    mask = OccupancyMap(np.full((1, 1), 100, np.int8), 1.5, (4.0, 0.0))
    caller.surroundings.floor = caller.surroundings.floor.with_mask("wet", mask)
    assert aisle_of(caller.path()) == "north"
    caller.path((4.2, 0.75))  # A robot that the zone was laid over is led out.


def test_a_step_of_the_executor_goes_straight_unless_something_is_in_the_way(caller, tmp_path):
    policy = plan(write_aisles(tmp_path)).policy
    start, goal = (4.2, 0.8), (5.25, 0.75)
    assert caller.service.step(start, [goal], policy) is None
    caller.surroundings.track("", 0, {})
    assert length(caller.service.step(start, [goal], policy).points) == pytest.approx(1.0512, 1e-4)
    for others in ([(5.2, 0.75)], [(7.25, 0.75)], [goal, goal]):
        assert caller.service.step(start, others, policy) is None
    caller.show(SOUTH_SHUT, at=start)
    assert caller.service.step(start, [goal], policy) is None


def test_a_step_goes_neither_against_a_lane_nor_through_a_keep_out_zone_that_is_news(tmp_path):
    zones = {"wet": {"polygons": [SOUTH_AISLE], "one_way": 0.0}, "spill": {"keep_out": True}}
    scenario = write_aisles(tmp_path, zones=zones)
    surroundings, policy = Surroundings(scenario, 60, 2.5), plan(scenario).policy
    surroundings.track("", 0, {})
    service, west, east = PathService(surroundings, "guaranteed"), (4.25, 0.75), (5.75, 0.75)
    assert service.step(west, [east], policy) is not None
    assert service.step(east, [west], policy) is None
    assert service.step((1e200, 0), [(1e200, 0.5)], policy) is None
    spill = OccupancyMap(np.full((3, 1), 100, np.int8), 0.5, (4.8, 0.0))
    surroundings.floor = surroundings.floor.with_mask("spill", spill)
    assert service.step(west, [east], policy) is None
