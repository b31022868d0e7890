"""Tasks and goals that come at run time, and other clients of Nav2."""

import json
import shutil
from pathlib import Path

import pytest
from room import DROP, PICK, SHELF, START

from clmdp_ros.control.agenda import MAX_QUEUE, labelled
from clmdp_ros.control.errand import End, Errand
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.status import State

EAST, NORTH = (4.25, 1.75), (3.25, 2.75)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def text(*stops, **more):
    task = [{"action": action, "at": at} for action, at in stops]
    return json.dumps({"task": task, **more})


def grips(world):
    places = (START, PICK, DROP, EAST, NORTH)
    return [(action, min(places, key=pose.distance_to)) for action, pose in world.grips]


def outcomes(world):
    return [outcome.state for outcome in world.status.ended]


def run_until_loaded(world):
    world.run_until(lambda: world.status.carrying and world.robot.busy)


def run_errand(world, *places, **options):
    errand = Errand([Pose(*place, 1.0) for place in places], **options)
    world.mission.run(errand)
    return errand


@pytest.mark.parametrize("restart", ["restart_executor", "restart_planner"])
def test_a_queue_is_done_in_order_with_its_load_through_a_restart(make_world, drive, restart):
    world = make_world(drive=drive)
    tasks = [[("pick", EAST)], [("drop", NORTH), ("pick", PICK)], [("drop", START)]]
    for task in tasks:
        world.mission.queue(text(*task))
    world.run_until(lambda: len(world.grips) == 3 and world.robot.busy)
    assert (len(world.status.queue), world.status.load) == (1, [""])
    getattr(world, restart)()
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("pick", PICK), ("drop", DROP)] + [s for task in tasks for s in task]
    assert not world.journal.path.exists()


def test_a_task_starts_an_idle_robot_but_a_restarted_one_waits_for_start(make_world):
    world = make_world(autostart=False)
    world.mission.queue(text(("pick", EAST)))
    world.run_until(lambda: world.robot.busy)
    world.restart_executor()
    world.mission.queue(text(("drop", NORTH)))
    world.run_for(20)
    assert (world.state, world.grips) == (State.IDLE, [])
    assert world.mission.start().success
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("pick", EAST), ("drop", NORTH)]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("", "empty"),
        ("[{action: pick", "task"),
        ("nowhere", "nowhere"),
        (text(("visit", SHELF)), "obstacle"),
        ("x" * 200_000, "characters"),
    ],
    ids=range(5),
)
def test_a_bad_task_is_refused_at_once_and_harms_neither_queue_nor_load(make_world, bad, words):
    world = make_world()
    run_until_loaded(world)
    world.mission.queue(bad)
    world.mission.queue(text(("visit", EAST)))
    world.run_for(2)
    assert words in world.status.ended[0].reason
    assert (world.state, world.status.carrying, len(world.status.queue)) == (State.DRIVING, True, 1)
    world.run_to_the_end()
    assert outcomes(world) == ["refused", "delivered", "delivered"]


def test_a_bad_task_leaves_a_resting_robot_as_it_was(make_world):
    world = make_world()
    world.run_to_the_end()
    costs = world.status.costs
    world.mission.queue("nowhere")
    world.run_for(2)
    assert (world.state, world.status.costs) == (State.DELIVERED, costs)
    assert "nowhere" in world.status.reason


def test_a_repeated_task_is_queued_once_and_a_full_queue_says_so(make_world):
    world = make_world()
    for number in [0, *range(MAX_QUEUE + 1)]:
        world.mission.queue(labelled("[1, 1]", f"task-{number}"))
    assert len(world.status.queue) == MAX_QUEUE
    assert [(each.id, "full" in each.reason) for each in world.status.ended] == [("task-100", True)]


def test_a_scenario_with_no_task_idles_until_it_is_sent_one(make_world):
    world = make_world({"task": None}, patience=5.0)
    world.run_for(10)
    assert world.state is State.IDLE
    world.mission.queue(text(("visit", EAST)))
    assert world.run_to_the_end() is State.DELIVERED
    assert world.robot.pose.distance_to(EAST) < 0.3


def test_start_after_a_queued_task_does_the_scenarios_own(make_world):
    world = make_world(autostart=False)
    world.mission.queue(text(("visit", EAST)))
    world.run_to_the_end()
    assert world.mission.start().success
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("pick", PICK), ("drop", DROP)]


@pytest.mark.parametrize("rounds", [3, 13])
def test_a_patrol_makes_its_rounds_through_a_restart(make_world, rounds):
    world = make_world(autostart=False, drive="smooth")
    world.mission.queue(text(("pick", PICK), ("drop", EAST), repeat=rounds))
    world.run_until(lambda: world.status.round == 3 and world.robot.busy)
    world.restart_executor()
    world.mission.start()
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("pick", PICK), ("drop", EAST)] * rounds
    assert world.status.round == rounds


def test_cancel_ends_an_endless_patrol_and_the_queue(make_world):
    world = make_world(autostart=False, drive="smooth")
    world.mission.queue(text(("visit", PICK), ("visit", EAST), repeat="forever"))
    world.mission.queue(text(("visit", NORTH)))
    world.run_until(lambda: world.status.round == 15)
    world.mission.cancel()
    world.run_for(5)
    assert (world.state, world.robot.busy, world.status.queue) == (State.CANCELLED, False, [])
    assert outcomes(world) == ["cancelled"] * 2


def test_a_load_that_was_declared_can_be_dropped(make_world):
    world = make_world(autostart=False)
    world.mission.set_load(("glass",))
    world.mission.queue(text(("drop", EAST)))
    run_until_loaded(world)
    assert world.policy.loads == (("glass",),)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.status.load == []


def test_a_new_destination_after_delivery_is_told_of(make_world):
    world = make_world()
    world.run_to_the_end()
    world.planner.submit("a goal", lambda floor: floor.with_destination(EAST, 0.0))
    world.run_for(2)
    assert "Call start" in world.status.reason


def test_an_errand_sets_the_task_aside_with_its_load_until_resume(make_world, drive):
    world = make_world(drive=drive)
    run_until_loaded(world)
    errand = run_errand(world, START)
    world.run_until(lambda: errand.end)
    assert (errand.end, errand.missed, world.policy.carrying) == (End.DONE, [], (True,))
    assert world.robot.pose.distance_to(START) < 0.3
    assert world.robot.pose.yaw == pytest.approx(1.0, abs=0.3)
    assert (world.state, world.status.stage) == (State.PAUSED, 1)
    world.mission.resume()
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("pick", PICK), ("drop", DROP)]


def test_waypoints_are_driven_in_loops_and_bad_ones_passed_over(make_world):
    world = make_world(autostart=False, drive="smooth")
    errand = run_errand(world, EAST, SHELF, NORTH, index=1, loops=1)
    world.run_until(lambda: errand.index == 0)
    assert world.closest_to(NORTH) < 0.3 < world.closest_to(EAST)
    world.run_until(lambda: errand.end)
    assert [index for index, _ in errand.missed] == [1, 1]
    assert world.closest_to(EAST) < 0.3


def test_an_errand_that_is_cut_off_ends_with_the_reason(make_world):
    world = make_world(autostart=False, patience=20.0)
    world.robot.unseen.append((EAST, 0.3))
    errand = run_errand(world, EAST)
    world.run_until(lambda: errand.end)
    assert "cannot reach" in errand.missed[0][1]


def test_no_errand_breaks_into_a_pick(make_world):
    world = make_world()
    world.run_until(lambda: world.grips)
    assert run_errand(world, START).end is End.ABORTED
    assert world.run_to_the_end() is State.DELIVERED


def test_no_goal_or_task_ends_the_operators_pause(make_world):
    world = make_world(autostart=False)
    first = run_errand(world, NORTH)
    world.run_until(lambda: world.robot.busy)
    world.mission.pause()
    world.mission.call_off(first)
    assert run_errand(world, START).end is End.ABORTED
    world.mission.queue(text(("pick", EAST)))
    world.run_for(20)
    assert (world.state, world.robot.busy) == (State.PAUSED, False)
    world.mission.resume()
    world.run_to_the_end()
    assert grips(world) == [("pick", EAST)]


def test_nothing_sets_the_robot_off_once_the_executor_is_shut_down(make_world):
    world = make_world(autostart=False)
    world.mission.shut_down()
    world.mission.queue(text(("visit", EAST)))
    assert run_errand(world, NORTH).end is End.ABORTED
    assert not world.mission.start().success
    world.run_for(5)
    assert not world.legs


def test_a_new_task_waits_for_a_cancelled_pick_to_end(make_world):
    world = make_world()
    world.run_until(lambda: world.grips)
    world.answer = lambda: None
    world.mission.cancel()
    world.mission.queue(text(("visit", EAST)))
    world.run_for(10)
    assert world.robot.pose.distance_to(PICK) < 0.3
    del world.answer
    assert world.run_to_the_end() is State.DELIVERED


def test_another_clients_goal_has_the_robot_until_resume(make_world, drive):
    world = make_world(drive=drive)
    run_until_loaded(world)
    answers = world.send_rival_goal(Pose(*START, 0.0))
    world.run_for(1)
    assert (world.state, "another client" in world.status.reason) == (State.PAUSED, True)
    assert world.mission.resume().success
    world.run_until(lambda: answers)
    assert answers[0].success
    assert world.run_to_the_end() is State.DELIVERED
    assert not world.reports


def test_a_journal_of_version_1_is_taken_up(make_world, tmp_path):
    shutil.copy(FIXTURES / "version_1" / "journal.json", tmp_path)
    world = make_world()
    assert (world.status.stage, world.status.carrying) == (1, True)
    assert world.status.costs["time"] > 2.5
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("drop", DROP)]


def test_a_journal_of_version_2_is_taken_up(make_world, tmp_path):
    shutil.copy(FIXTURES / "version_2" / "journal.json", tmp_path)
    world = make_world()
    assert world.status.load == ["glass"]
    assert world.run_to_the_end() is State.DELIVERED
    assert grips(world) == [("drop", NORTH), ("pick", PICK), ("drop", DROP)]
