import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from room import DROP, ON_THE_WAY, PICK, SHELF, START, square, write_room
from world import World

from clmdp_ros.control import lines
from clmdp_ros.control.journal import Journal
from clmdp_ros.control.legs import Kind
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.report import route_of
from clmdp_ros.control.status import State
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy_file import load_policy
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.zones import contains


def assert_delivered(world, stops=(PICK, DROP)):
    assert world.run_to_the_end() is State.DELIVERED, world.mission.activity
    assert [action for action, _ in world.grips] == ["pick", "drop"]
    for (_, pose), stop in zip(world.grips, stops, strict=True):
        assert pose.distance_to(stop) <= world.settings.reach


@pytest.mark.parametrize("tf", [True, False])
@pytest.mark.parametrize(
    ("cell_size", "tolerance"), [(0.5, 0.1), (0.5, 0.25), (0.25, 0.25), (0.25, 0.5), (1.0, 0.25)]
)
def test_delivers_whatever_the_cells_and_the_tolerance(make_world, drive, tf, cell_size, tolerance):
    world = make_world({"cell_size": cell_size}, drive=drive, tf=tf, goal_tolerance=tolerance)
    assert_delivered(world)
    assert not world.said("trying again")
    assert len(world.legs) <= 1.5 * sum(map(len, world.policy.routes()))


def test_sends_one_goal_for_each_action_facing_the_way_of_travel(make_world):
    world = make_world(goal_tolerance=0.1)
    assert_delivered(world)
    cells = [cell for route in world.policy.routes() for cell in route[1:]]
    assert [leg.end for leg in world.legs] == [tuple(world.policy.cells.points[c]) for c in cells]
    yaws = [leg.poses[-1].yaw for leg in world.legs]
    assert yaws == pytest.approx([0] * 6 + [math.pi / 2] * 5, abs=0.3)


@pytest.mark.parametrize("cell_size", [0.5, 0.25])
def test_the_next_goal_goes_out_before_the_robot_would_slow_down(make_world, cell_size):
    world = make_world({"cell_size": cell_size}, goal_tolerance=0.05)
    world.run_until(lambda: world.robot.pose.x > 1.0)
    while world.legs[-1].onward:
        assert world.robot.busy
        assert world.robot.pose.distance_to(world.legs[-1].end) > 0.35
        world.tick()
    assert [leg.end for leg in world.legs] == [
        tuple(world.policy.cells.points[cell]) for cell in world.policy.routes()[0][1:]
    ]


def test_a_success_that_was_meant_for_the_goal_before_is_no_failure(make_world):
    world = make_world(goal_tolerance=0.1)
    world.run_until(lambda: len(world.legs) == 3)
    world.robot.pose = Pose(*world.legs[1].end, 0.0)
    world.robot.end(Answer(True))
    assert_delivered(world)
    assert not world.said("trying again")


def test_the_route_shown_and_smooths_path_are_the_straightened_line(make_world, drive):
    world = make_world({"task": [{"action": "visit", "at": list(DROP)}]}, drive=drive)
    world.run_until(lambda: world.legs)
    planned = [tuple(corner) for corner in world.policy.lines[0]]
    shown = [route_of(world.mission)] + [world.legs[0].points] * (drive == "smooth")
    for line in shown:
        assert max(lines.distance(planned, at) for at in lines.samples(line, 0.05)) < 0.06
        assert line[-1] == DROP
    world.run_to_the_end()
    assert not route_of(world.mission)


def test_smooth_sends_one_dense_path_for_each_stop(make_world):
    world = make_world(drive="smooth")
    assert_delivered(world)
    assert [leg.kind for leg in world.legs] == [Kind.PATH] * 2
    gaps = [a.distance_to(b.point) for leg in world.legs for a, b in pairwise(leg.poses)]
    assert max(gaps) < 0.051


def test_smooth_looks_again_without_stopping_once_off_the_expected_cells(make_world):
    world = make_world(drive="smooth")
    world.run_until(lambda: world.robot.pose.x > 1.7)
    world.robot.pose = world.robot.pose._replace(y=1.4)
    world.run_until(lambda: len(world.legs) == 2 or not world.robot.busy, seconds=0.3)
    assert world.robot.busy
    assert world.robot.pose.distance_to(world.legs[-1].points[0]) < 0.2
    assert_delivered(world)


def test_keeps_out_of_the_zones_that_the_warehouse_policy_avoids(tmp_path, drive):
    scenario = load_scenario(scenario_path("warehouse"))
    world = World(scenario, Journal(tmp_path / "journal.json"), drive=drive)
    world.run_until(lambda: world.grips)
    outward = len(world.track)
    assert world.run_to_the_end() is State.DELIVERED
    assert contains(scenario.zones["slippery"], world.track[:outward]).any()
    assert not contains(scenario.zones["slippery"], world.track[outward:]).any()
    assert not contains(scenario.zones["corridor"], world.track).any()


def test_a_stored_policy_of_version_1_is_driven(tmp_path, drive):
    folder = Path(__file__).parents[1] / "fixtures" / "version_1"
    scenario = load_scenario(folder / "scenario.yaml")
    policy = load_policy(folder / "policy.npz", scenario)
    world = World(scenario, Journal(tmp_path / "journal.json"), policy, drive=drive)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.policy is policy
    assert world.robot.pose.distance_to(scenario.task[-1].at) <= world.settings.reach


def test_costs_follow_the_metres_driven_in_each_zone(make_world, drive):
    across = [[2, 0], [3, 0], [3, 4], [2, 4]]
    world = make_world({"zones": {"spill": {"polygons": [across]}}}, drive=drive)
    assert_delivered(world)
    metres = sum(math.dist(a, b) for a, b in pairwise(world.track))
    assert world.status.costs["time"] == pytest.approx(metres, abs=0.3)
    assert world.status.costs["damage"] == pytest.approx(10, abs=2.5)


def test_turns_to_a_stops_heading_and_visits_without_handling(make_world, drive):
    task = [
        {"action": "visit", "at": list(START)},
        {"action": "pick", "at": [*PICK, 3.0]},
        {"action": "drop", "at": [*PICK, -1.5]},
    ]
    world = make_world({"task": task}, drive=drive)
    assert_delivered(world, stops=(PICK, PICK))
    assert [pose.yaw for _, pose in world.grips] == pytest.approx([3.0, -1.5], abs=0.3)


def test_success_from_the_wrong_place_is_never_arrival(make_world, drive):
    world = make_world(drive=drive)
    world.planner_alive = False
    world.robot.goal_tolerance = 10
    assert world.run_to_the_end() is State.FAILED
    assert "Nav2 reported success" in world.mission.activity.reason
    assert not world.grips


def test_a_goal_on_which_nothing_moves_is_cancelled(make_world, drive):
    world = make_world(drive=drive)
    world.planner_alive = False
    world.robot.advance = lambda seconds: None
    assert world.run_to_the_end() is State.FAILED
    assert "no progress for 30 s" in world.mission.activity.reason
    assert not world.robot.busy


def test_nav2s_recoveries_get_time_but_not_for_ever(make_world):
    world = make_world(stall_timeout=5.0)
    world.robot.advance = lambda seconds: None
    world.recovers = True
    world.run_for(15)
    assert not world.said("no progress")
    world.run_until(lambda: world.said("no progress"), seconds=10)


@pytest.mark.parametrize(("yaw", "kind"), [(1.57, Kind.BACK), (0.0, Kind.PATH)])
def test_a_robot_against_a_shelf_gets_clear_and_no_cell_is_blamed(make_world, yaw, kind):
    world = make_world(goal_tolerance=0.1)
    world.robot.pose = Pose(1.3, 1.96, yaw)
    assert_delivered(world)
    assert [leg.kind for leg in world.legs if leg.is_escape] == [kind]
    assert not world.reports


def test_a_robot_that_cannot_get_clear_says_so(make_world, drive):
    world = make_world(drive=drive)
    world.robot.advance = lambda seconds: world.robot.end(Answer(False, "wedged", Cause.STUCK))
    assert world.run_to_the_end() is State.FAILED
    assert "stuck against an obstacle at" in world.mission.activity.reason
    assert not world.reports


def test_a_robot_that_is_sent_to_and_fro_says_so_and_stops(make_world, tmp_path, drive):
    world = make_world(drive=drive)
    there = world.policy
    away = [{"action": "pick", "at": list(START)}, {"action": "drop", "at": list(DROP)}]
    back = plan(write_room(tmp_path, task=away)).policy

    def turn_it_round():
        if not 1.6 < world.robot.pose.x < 2.9:
            world.publish(there if world.robot.pose.x < 2 else back)
        return world.state is State.FAILED

    world.run_until(turn_it_round, seconds=100)
    assert "no nearer" in world.mission.activity.reason
    assert lines.length(world.track) < 20


def test_a_pose_that_jumps_and_stays_is_not_driven_by_until_it_is_vouched_for(make_world, drive):
    world = make_world(drive=drive)
    world.run_until(lambda: world.robot.pose.x > 1.2)
    world.robot.pose = Pose(3.25, 3.25, 0.0)
    world.run_for(30)
    assert world.robot.pose.distance_to((3.25, 3.25)) < 0.2
    assert "and stayed" in world.mission.activity.reason
    assert world.mission.resume().success
    assert_delivered(world)


def test_nav2_may_not_take_its_own_way_round(make_world):
    world = make_world()
    world.publishes_plans = False
    world.robot._way_to = lambda goal: [world.robot.pose.point, (0.3, 1.8), (3.5, 1.7), goal]
    world.run_until(lambda: world.said("way round that the policy did not choose"), seconds=10)
    del world.robot._way_to
    assert_delivered(world)


def test_goes_round_an_obstacle_that_no_sensor_shows(make_world, drive):
    world = make_world(drive=drive)
    world.robot.unseen.append((ON_THE_WAY, 0.25))
    assert_delivered(world)
    assert world.reports[0] == pytest.approx(ON_THE_WAY)


def test_an_obstacle_on_the_stop_ends_in_a_message(make_world, drive):
    world = make_world(drive=drive)
    world.robot.unseen.append((PICK, 0.3))
    assert world.run_to_the_end() is State.FAILED
    assert world.said("cut off")
    assert "cannot reach (3.75, 0.75): an obstacle" in world.mission.activity.reason
    world.robot.unseen.clear()
    assert world.mission.resume().success
    assert_delivered(world)


def test_a_stop_behind_an_unseen_obstacle_is_reached_from_another_side(make_world, drive):
    world = make_world(drive=drive, goal_tolerance=0.1)
    *_, before, stop = world.policy.cells.points[world.policy.routes()[0]]
    world.robot.unseen.append((tuple(stop + 0.75 * (before - stop)), 0.05))
    assert_delivered(world)
    assert PICK in world.reports


def test_no_cell_is_blamed_for_nav2s_own_faults(make_world, drive):
    world = make_world(drive=drive)
    fault = Answer(False, "its transforms are late", Cause.NAV2)
    world.robot.advance = lambda seconds: world.robot.end(fault)
    assert world.run_to_the_end() is State.FAILED
    assert fault.message in world.mission.activity.reason
    assert not world.reports


def test_aborts_with_no_cause_blame_a_cell_only_as_a_last_resort(make_world):
    world = make_world()
    world.robot.advance = lambda seconds: world.robot.end(Answer(False, "aborted", Cause.UNTOLD))
    world.run_until(lambda: world.reports)
    assert world.mission.pilot.driver.setbacks.count == 4


def test_one_abort_blocks_nothing(make_world, drive):
    world = make_world(drive=drive)
    world.run_until(lambda: world.robot.busy)
    world.robot.end(Answer(False, "aborted"))
    assert_delivered(world)
    assert not world.reports


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (SHELF, "lies in an obstacle"),
        ((1.25, 2.25), "lies in an obstacle"),
        ((-3.0, 1.0), "lies off the map"),
    ],
)
def test_stands_still_while_the_pose_is_impossible(make_world, drive, place, words):
    world = make_world(drive=drive)
    world.amcl.offset = (place[0] - START[0], place[1] - START[1])
    assert world.run_to_the_end() is State.FAILED
    assert words in world.mission.activity.reason
    assert not world.legs


def test_a_pose_just_inside_a_wall_is_taken_for_the_nearest_cell(make_world, drive):
    world = make_world({"start": [0.75, 0.25, 0]}, drive=drive)
    world.amcl.offset = (0, -0.24)
    world.run_until(lambda: world.legs, seconds=1)
    world.amcl.offset = (0, 0)
    assert_delivered(world)


def test_a_jump_onto_the_stop_picks_nothing(make_world, drive):
    world = make_world(drive=drive)
    world.run_until(lambda: world.robot.pose.x > 1.5)
    world.amcl.offset = (PICK[0] - world.robot.pose.x, 0)
    world.run_for(1.5)
    assert world.state is State.WAITING
    assert not world.robot.busy
    world.amcl.offset = (0, 0)
    assert_delivered(world)


def test_a_false_success_and_a_jump_together_drop_nothing(make_world, drive):
    world = make_world(drive=drive, tf=False)
    world.run_until(lambda: world.grips and world.robot.busy)
    world.robot.end(Answer(True))
    world.amcl.offset = (DROP[0] - world.robot.pose.x, DROP[1] - world.robot.pose.y)
    world.run_for(10)
    assert (world.state, len(world.grips)) == (State.WAITING, 1)


def test_a_policy_that_circles_is_not_driven(make_world):
    world = make_world()
    first, second = world.policy.routes()[0][:2]
    next_cell = world.policy.next_cell.copy()
    next_cell[0, second] = first
    world.publish(replace(world.policy, next_cell=next_cell, method="paper"))
    assert world.run_to_the_end() is State.FAILED
    assert "the paper policy goes in circles" in world.mission.activity.reason


def test_a_policy_with_other_cells_keeps_stage_and_load(make_world, tmp_path, drive):
    world = make_world(drive=drive)
    world.run_until(lambda: world.robot.pose.y > 1.0)
    zones = {"spill": {"keep_out": True, "polygons": [square((3.75, 2.4), 0.4)]}}
    world.publish(plan(write_room(tmp_path, cell_size=0.3, zones=zones)).policy)
    assert_delivered(world)
    assert world.closest_to((3.75, 2.4)) > 0.2


def test_waits_as_long_as_the_task_is_cut_off(make_world, tmp_path, drive):
    world = make_world(drive=drive, patience=10.0)
    open_floor = world.policy
    world.run_until(lambda: world.robot.pose.y > 1.0)
    zones = {"spill": {"keep_out": True, "polygons": [[[2, 2.4], [5, 2.4], [5, 2.6], [2, 2.6]]]}}
    world.publish(plan(write_room(tmp_path, zones=zones), require_start=False).policy)
    world.run_for(60)
    assert "the task is cut off" in world.mission.activity.reason
    assert (world.state, world.robot.busy) == (State.WAITING, False)
    world.publish(open_floor)
    assert_delivered(world)


def test_a_flood_of_policies_does_not_hold_the_robot_up(make_world, drive):
    world = make_world(drive=drive)
    world.run_until(lambda: world.publish(world.policy) or world.state is State.DELIVERED, 60)
    assert len(world.legs) <= 11


def test_a_flood_of_policies_does_not_hide_a_stall(make_world, drive):
    world = make_world(drive=drive, stall_timeout=2.0)
    world.planner_alive = False
    world.robot.advance = lambda seconds: None
    world.run_until(lambda: world.publish(world.policy) or world.state is State.FAILED, 60)
    assert "no progress" in world.mission.activity.reason
