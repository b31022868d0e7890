"""Zones bind Nav2, whose own planner knows nothing of them."""

import pytest
from room import ON_THE_WAY, square

from clmdp_ros.control import lines
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.status import State
from clmdp_ros.scenario.zones import contains

STRIP = [[1.5, 1.2], [3.0, 1.2], [3.0, 2.0], [1.5, 2.0]]  # The north of the room's south aisle.


def strip(**kind):
    return {"zones": {"spill": {"polygons": [STRIP], **kind}}, "robot": {"radius": 0.15, "slip": 0}}


def depth_in_strip(world):
    return max(y - 1.2 for x, y in world.track if 1.5 < x < 3.0)


def let_nav2_go_by_the_strip(world):
    """As it would round a box that the planner has not heard of."""
    world.planner_alive = False
    round_the_box = [(1.7, 0.9), (2.0, 1.5), (2.8, 1.5)]
    world.robot._way_to = lambda goal: [
        world.robot.pose.point,
        *round_the_box * (2 < goal[0] < 3 and world.robot.pose.x < 2),
        goal,
    ]


@pytest.mark.parametrize("publishes_plans", [True, False])
@pytest.mark.parametrize(
    ("kind", "depth", "words"),
    [
        ({"keep_out": True}, -0.15, "into the keep-out zone 'spill'"),
        ({}, 0.0, "at a cost in damage"),
        ({"one_way": 3.14}, 0.3, "did not choose"),
    ],
)
def test_nav2_is_stopped_before_its_own_way_enters_a_zone(
    make_world, publishes_plans, kind, depth, words
):
    world = make_world(strip(**kind), goal_tolerance=0.1)
    world.publishes_plans = publishes_plans
    let_nav2_go_by_the_strip(world)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.said(words)
    assert depth_in_strip(world) <= depth
    assert not world.reports


def test_the_planners_way_round_a_box_keeps_the_load_dry(make_world, drive):
    wet = [[3.9, 1.2], [5.0, 1.2], [5.0, 2.8], [3.9, 2.8]]
    world = make_world({"zones": {"spill": {"polygons": [wet]}}}, drive=drive, goal_tolerance=0.1)
    world.robot.obstacles.append(((3.55, 2.0), 0.25))
    assert world.run_to_the_end() is State.DELIVERED
    assert not contains(world.scenario.zones["spill"], world.track).any()
    assert not world.reports


def test_a_zone_entered_off_the_plan_is_named_and_one_on_it_is_not(make_world, drive):
    zones = strip()["zones"] | {"hall": {"polygons": [square((3.0, 0.75), 0.8)]}}
    world = make_world(strip() | {"zones": zones}, drive=drive)
    world.run_until(lambda: world.robot.pose.x > 1.8)
    world.robot.pose = world.robot.pose._replace(y=1.3)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.status.off_plan == ["spill"]


def test_a_robot_inside_a_keep_out_zone_drives_out_the_short_way(make_world, drive):
    world = make_world(strip(keep_out=True), drive=drive)
    world.robot.pose = Pose(2.25, 1.55, 1.57)
    assert world.run_to_the_end() is State.DELIVERED
    inside = [at for at in world.track if contains(world.scenario.zones["spill"], at)]
    assert lines.length(inside) < 0.6
    assert world.said("leaving the keep-out zone 'spill'")
    assert world.status.off_plan == ["spill"]


@pytest.mark.parametrize("end", ["leaves", "is cancelled"])
def test_a_contexts_speed_holds_from_before_it_until_the_robot(make_world, drive, end):
    slow = {"name": "slow", "when": {"zone": "spill"}, "order": ["time"], "speed": 0.2}
    objectives = {"time": {"cost": 1}}
    zones = {"spill": {"polygons": [square((2.5, 1.0), 1.0)]}}
    world = make_world({"zones": zones, "objectives": objectives, "contexts": [slow]}, drive=drive)
    world.run_until(lambda: world.robot.speed_limit)
    assert 1.1 < world.robot.pose.x < 1.7
    while world.robot.pose.x < (3.0 if end == "leaves" else ON_THE_WAY[0]):
        assert world.robot.speed_limit == 0.2
        world.tick()
    if end == "is cancelled":
        world.mission.cancel()
    world.run_until(lambda: world.robot.speed_limit is None, seconds=2)


def test_a_contexts_speed_never_speeds_the_robot_up(make_world):
    contexts = [{"name": "brisk", "order": ["time"], "speed": 0.6}]
    world = make_world({"contexts": contexts}, top_speed=0.5)
    world.run_until(lambda: world.robot.speed_limit or world.grips)
    assert world.robot.speed_limit is None
