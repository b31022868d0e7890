from dataclasses import replace

import numpy as np
import pytest
from aisles import (
    BOX,
    EAST,
    NORTH_SHUT,
    SOUTH_AISLE,
    SOUTH_SHUT,
    WEST,
    aisle_of,
    costmap,
    write_aisles,
)

from clmdp_ros.dispatch.dispatcher import Dispatcher
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.floor.geometry.polylines import sampled
from clmdp_ros.scenario.occupancy import OccupancyMap

IN_THE_SOUTH, IN_THE_NORTH = (3.5, 0.75), (3.5, 3.25)


class Drive:
    """A dispatcher that is sent a costmap each second."""

    def __init__(self, scenario, **options):
        self.dispatcher = Dispatcher(scenario, "guaranteed", background=False, **options)
        self.grid, self.now, self.place = scenario.map, 0.0, WEST

    def show(self, *boxes, at=None, seconds=2, grid=None, stage=0):
        """The causes of the plans that were made."""
        self.place, causes = at or self.place, []
        for _ in range(seconds):
            self.now += 1
            self.dispatcher.track("", stage, self.place, {})
            self.dispatcher.see(costmap(grid or self.grid, *boxes), self.now)
            while outcome := self.dispatcher.poll(self.now):
                assert not outcome.refusal
                causes.append(outcome.cause)
        return causes

    @property
    def aisle(self):
        current = self.dispatcher.current
        return None if current.problem else aisle_of(current.policy.line(0, self.place))

    @property
    def known(self):
        return len(self.dispatcher.surroundings.memory.known)


@pytest.fixture
def drive(tmp_path):
    return Drive(write_aisles(tmp_path))


@pytest.mark.parametrize("radius", [0.2, 0.06])
def test_a_shut_aisle_is_learned_in_one_plan(tmp_path, radius):
    drive = Drive(write_aisles(tmp_path, robot={"radius": radius}))
    assert drive.aisle == "south"
    assert drive.show(SOUTH_SHUT, at=IN_THE_SOUTH, seconds=5) == ["an obstacle in the way"]
    assert drive.aisle == "north"


def test_a_box_is_passed_in_its_aisle(drive):
    drive.show(BOX, at=IN_THE_SOUTH)
    assert drive.aisle == "south"
    line = sampled(drive.dispatcher.current.policy.line(0, IN_THE_SOUTH), 0.01)
    gaps = np.maximum(np.maximum(BOX[:2] - line, line - BOX[2:]), 0)
    assert np.hypot(*gaps.T).min() >= 0.2


def test_an_obstacle_beside_the_route_is_planned_for_only_once_it_is_in_the_way(drive):
    assert drive.show(NORTH_SHUT, seconds=4) == []
    drive.dispatcher.set_flag("visitors", True)
    assert drive.show(NORTH_SHUT) == ["the flags"]
    assert drive.aisle == "south"


def test_a_person_who_walks_by_is_no_obstacle(drive):
    for x in np.arange(8.0, 4.0, -0.7):
        assert drive.show((x, 0.55, x + 0.4, 0.95), at=IN_THE_SOUTH, seconds=1) == []
    assert not drive.known


def test_walls_that_a_poor_pose_has_shifted_and_inflation_are_no_obstacles(drive):
    shifted = np.roll(drive.grid.values, (3, -4), axis=(0, 1))
    drive.show(grid=replace(drive.grid, values=np.maximum(shifted, 99)), seconds=3)
    assert not drive.known


def test_a_mark_under_the_robot_is_no_obstacle(drive):
    drive.show((3.45, 0.7, 3.55, 0.8), at=IN_THE_SOUTH)
    assert not drive.known


def test_a_costmap_with_another_origin_is_read_in_metres(drive):
    padded = np.pad(costmap(drive.grid, SOUTH_SHUT).values, 10, constant_values=100)
    drive.show(grid=OccupancyMap(padded, 0.05, (-0.5, -0.5)), at=IN_THE_SOUTH)
    assert drive.aisle == "north"


def test_our_own_mask_is_no_obstacle_even_while_it_lingers(tmp_path):
    drive = Drive(write_aisles(tmp_path, zones={"wet": {"keep_out": True}}))

    def keep_out_of(value):
        area = OccupancyMap(np.full((1, 1), value, np.int8), 0.5, (1.5, 2.0))
        drive.dispatcher.note("a mask", lambda floor: floor.with_mask("wet", area))

    keep_out_of(100)
    mask = drive.dispatcher.surroundings.keepout
    assert (mask.values == 100).sum() > 100
    drive.show(grid=mask, seconds=3)
    keep_out_of(0)
    drive.show(grid=mask, seconds=4)
    assert not drive.known
    drive.show(grid=mask, seconds=10)
    assert drive.known


def test_the_mask_of_a_zone_that_a_reload_removed_is_no_obstacle(tmp_path):
    zone = {"keep_out": True, "polygons": [SOUTH_AISLE]}
    drive = Drive(write_aisles(tmp_path, zones={"wet": zone}))
    mask = drive.dispatcher.surroundings.keepout
    write_aisles(tmp_path)
    drive.dispatcher.submit("the reload", LiveFloor.reloaded)
    drive.show(grid=mask, seconds=5)
    assert (drive.aisle, drive.known) == ("south", 0)


def test_a_wiped_costmap_does_not_turn_the_robot_back(drive):
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH)
    assert drive.show(at=(2.0, 2.0), seconds=200) == []
    assert drive.show(at=(4.5, 2.8)) == []  # It is near, but behind the island.
    assert drive.known


def test_the_far_side_of_a_box_outlasts_a_wipe(drive):
    front, back = (4.5, 0.3, 4.55, 1.2), (5.0, 0.5, 5.05, 1.0)
    drive.show(front, back, at=IN_THE_SOUTH)
    known = drive.known
    drive.show(front, seconds=5)
    assert drive.known == known


def test_an_obstacle_that_is_seen_to_be_gone_is_forgotten_with_the_block_beside_it(drive):
    drive.dispatcher.report_unreachable((4.75, 0.75), drive.now)
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH)
    assert drive.show(seconds=1) == []
    assert drive.show() == ["an obstacle that has gone"]
    assert (drive.aisle, drive.dispatcher.current.floor.blocked) == ("south", {})


def test_with_no_other_way_the_robot_looks_again_but_does_not_shuttle(drive):
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH)
    drive.show(NORTH_SHUT, at=IN_THE_NORTH)
    assert drive.aisle == "south"
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH, seconds=100)
    assert "the map lacks, the nearest at [5.05, 0.7" in drive.dispatcher.current.problem
    drive.show(SOUTH_SHUT, seconds=30)
    assert drive.aisle == "north"


def test_a_stale_mark_in_the_costmap_does_not_hold_the_robot_for_ever(drive):
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH)
    drive.show(SOUTH_SHUT, NORTH_SHUT, at=IN_THE_NORTH, seconds=50)
    assert drive.aisle is None
    drive.show(SOUTH_SHUT, NORTH_SHUT, seconds=20)
    assert drive.aisle == "south"


def test_an_obstacle_on_the_start_that_the_robot_has_left_stops_nothing(drive):
    drive.show((0.5, 0.5, 1.0, 1.0), SOUTH_SHUT, at=IN_THE_SOUTH)
    assert drive.aisle == "north"


def test_an_obstacle_on_a_stop_is_named(drive):
    drive.show((9.1, 0.5, 9.15, 1.0), at=(7.5, 0.75))
    assert drive.dispatcher.current.problem.startswith("stop 1 at [9.25, 0.75] is covered by an")


def test_a_costmap_that_is_sent_only_once_counts(drive):
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH, seconds=1)
    assert drive.dispatcher.poll(drive.now + 3).replanned
    assert drive.aisle == "north"


def test_a_reload_forgets_what_the_costmap_no_longer_shows(drive):
    drive.show(SOUTH_SHUT, at=IN_THE_SOUTH)
    drive.show(at=WEST)
    drive.dispatcher.submit("the reload", LiveFloor.reloaded)
    drive.show()
    assert (drive.aisle, drive.known) == ("south", 0)


def block_the_aisle(drive, *heights):
    for y in heights:
        drive.dispatcher.report_unreachable((5.25, y), drive.now)


def test_a_block_outlasts_its_time_until_the_next_stop(tmp_path):
    drive = Drive(write_aisles(tmp_path, task=[list(EAST), list(WEST)]), block_seconds=5)
    drive.show()
    block_the_aisle(drive, 0.25, 0.75, 1.25)
    assert len(drive.show(seconds=30)) == 1
    assert drive.aisle == "north"
    assert drive.show(at=EAST, stage=1) == ["a block that expired"]


def test_with_no_other_way_a_block_lasts_only_its_time(tmp_path):
    drive = Drive(write_aisles(tmp_path), block_seconds=5)
    drive.show()
    block_the_aisle(drive, 0.25, 0.75, 1.25, 2.75, 3.25, 3.75)
    drive.show(seconds=4)
    assert drive.aisle is None
    drive.show()
    assert drive.aisle == "south"
