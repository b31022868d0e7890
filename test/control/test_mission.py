import json

import pytest
from room import DROP, PICK, write_room

from clmdp_ros.control.status import State
from clmdp_ros.errors import InputError
from clmdp_ros.floor.planning import plan

ELSEWHERE = (4.25, 1.75)


def task(*stops):
    return {"task": [{"action": action, "at": list(at)} for action, at in stops]}


def actions(world):
    return [action for action, _ in world.grips]


def run_until_loaded(world):
    world.run_until(lambda: world.status.carrying and world.robot.busy)


def test_nothing_moves_before_start_and_each_start_is_one_delivery(make_world):
    world = make_world(autostart=False)
    world.run_for(300)
    assert (world.state, world.legs) == (State.IDLE, [])
    assert not world.mission.resume().success
    for deliveries in (1, 2):
        assert world.mission.start().success
        assert not world.mission.start().success
        assert world.run_to_the_end() is State.DELIVERED
        assert actions(world) == ["pick", "drop"] * deliveries
        assert not world.journal.path.exists()


def test_pause_stops_the_robot_until_resume(make_world, drive):
    world = make_world(drive=drive, tf=False)
    run_until_loaded(world)
    assert world.mission.pause().success
    world.tick()
    stood_at = world.robot.pose
    world.run_for(300)
    assert (world.state, world.robot.pose) == (State.PAUSED, stood_at)
    assert world.mission.resume().success
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == ["pick", "drop"]


def test_a_pick_that_ends_during_a_pause_counts(make_world):
    world = make_world()
    world.run_until(lambda: world.grips)
    world.mission.pause()
    world.run_for(5)
    assert (world.state, world.status.carrying) == (State.PAUSED, True)


def test_cancel_ends_the_mission_and_mentions_the_load(make_world):
    world = make_world()
    run_until_loaded(world)
    assert "unload" in world.mission.cancel().message
    assert world.run_to_the_end() is State.CANCELLED
    assert not world.robot.busy
    assert not world.journal.path.exists()


def test_an_unanswered_cancel_is_told_of_and_repeated(make_world):
    world = make_world(drive="smooth")
    world.run_until(lambda: world.robot.busy)
    world.hears_cancels = False
    world.mission.pause()
    world.run_for(4)
    assert "the robot may be moving" in world.status.reason
    assert world.journal.read().driving
    world.hears_cancels = True
    world.tick()
    assert not world.robot.busy
    assert world.status.reason == "call resume to go on"


def test_a_cancelled_pick_must_end_before_a_new_mission_starts(make_world):
    world = make_world()
    world.run_until(lambda: world.grips)
    assert world.mission.cancel().success
    assert not world.mission.start().success
    world.run_for(2)
    assert world.mission.start().success


def test_a_timed_stop_takes_its_time(make_world):
    world = make_world(stops="wait", stop_seconds=7.0)
    world.run_until(lambda: world.state is State.HANDLING)
    began = world.now
    world.run_until(lambda: world.status.carrying)
    assert world.now - began == pytest.approx(7, abs=0.2)


def test_a_confirmation_counts_only_at_a_stop(make_world):
    world = make_world(stops="confirm")
    assert not world.mission.confirm().success
    world.run_for(300)
    assert (world.state, world.status.stage) == (State.CONFIRMING, 0)
    assert not world.mission.resume().success
    assert world.mission.confirm().success
    run_until_loaded(world)


@pytest.mark.parametrize(("cure", "grips"), [("resume", ["pick", "drop"]), ("confirm", ["drop"])])
def test_a_failed_pick_waits_for_the_operator(make_world, cure, grips):
    world = make_world()
    world.failing_grips = 1
    assert world.run_to_the_end() is State.FAILED
    assert "the pick failed: the gripper is jammed" in world.mission.activity.reason
    assert getattr(world.mission, cure)().success
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == grips


def test_a_service_that_never_answers_is_given_up(make_world):
    world = make_world()
    world.answer = lambda: None
    assert world.run_to_the_end() is State.FAILED
    assert "no answer" in world.mission.activity.reason


def test_a_restart_keeps_load_and_costs_and_waits_for_start(make_world):
    world = make_world(autostart=False)
    world.mission.start()
    run_until_loaded(world)
    world.mission.shut_down()
    world.run_until(lambda: not world.mission.moving)
    before = world.status
    world.restart_executor()
    world.run_for(10)
    after = world.status
    assert (after.state, after.carrying, after.costs) == (State.IDLE, True, before.costs)
    assert not world.robot.busy
    world.mission.start()
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == ["pick", "drop"]


@pytest.mark.parametrize("crashed", [True, False])
def test_a_restart_cancels_a_running_goal_only_after_a_crash(make_world, crashed):
    world = make_world(autostart=False, drive="smooth")
    world.mission.start()
    world.run_until(lambda: world.robot.busy)
    if not crashed:
        world.mission.shut_down()
        world.run_until(lambda: not world.mission.moving)
        someone_elses_goal = world.legs[0]
        world.send(someone_elses_goal)
    world.restart_executor()
    world.tick()
    assert world.robot.busy is not crashed
    assert not world.journal.path.exists()


def test_a_crash_in_mid_pick_asks_the_operator(make_world):
    world = make_world()
    world.run_until(lambda: world.grips)
    world.restart_executor()
    world.run_for(300)
    assert (world.state, actions(world)) == (State.CONFIRMING, ["pick"])
    world.mission.confirm()
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == ["pick", "drop"]


def test_another_tasks_load_is_neither_forgotten_nor_delivered(make_world):
    run_until_loaded(make_world())
    world = make_world(task(("pick", ELSEWHERE), ("drop", DROP)))
    assert world.run_to_the_end() is State.FAILED
    assert "a load of another task" in world.mission.activity.reason
    assert not world.legs
    world.mission.cancel()
    world.mission.start()
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == ["pick", "drop"]


def test_another_tasks_visits_do_not_count(make_world):
    first = make_world(task(("visit", PICK), ("visit", DROP)))
    first.run_until(lambda: first.status.stage == 1)
    world = make_world(task(("visit", (0.75, 1.75)), ("visit", DROP)))
    assert world.run_to_the_end() is State.DELIVERED
    assert world.closest_to((0.75, 1.75)) < 0.3


def test_a_new_destination_keeps_the_load_even_through_a_restart(make_world, tmp_path, drive):
    world = make_world(drive=drive)
    run_until_loaded(world)
    world.publish(plan(write_room(tmp_path, **task(("pick", PICK), ("drop", (1.25, 1.25))))).policy)
    world.run_for(2)
    world.restart_executor()
    assert world.run_to_the_end() is State.DELIVERED
    assert actions(world) == ["pick", "drop"]
    assert world.robot.pose.distance_to((1.25, 1.25)) < 0.3


def test_a_destination_moved_onto_the_present_goal_gets_its_heading(make_world, tmp_path):
    world = make_world()
    run_until_loaded(world)
    moved = task(("pick", PICK), ("drop", (*world.legs[-1].end, -1.5)))
    world.publish(plan(write_room(tmp_path, **moved)).policy)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.robot.pose.yaw == pytest.approx(-1.5, abs=0.3)


def test_a_task_with_no_place_for_the_load_waits_its_turn(make_world, tmp_path):
    world = make_world()
    run_until_loaded(world)
    world.publish(plan(write_room(tmp_path, **task(("visit", ELSEWHERE)))).policy)
    assert world.run_to_the_end() is State.DELIVERED
    assert world.robot.pose.distance_to(DROP) < 0.3
    assert len(world.warnings) == 1
    world.mission.start()
    assert world.run_to_the_end() is State.DELIVERED
    assert world.robot.pose.distance_to(ELSEWHERE) < 0.3


def test_nothing_is_picked_unless_the_journal_can_record_it(make_world):
    world = make_world()
    world.journal.path.mkdir()
    assert world.run_to_the_end() is State.FAILED
    assert "journal.json" in world.mission.activity.reason
    assert not world.grips


@pytest.mark.parametrize(
    "damage", [{"version": 3}, {"stage": 9}, {"task": 3}, {"costs": []}, {"metres": "far"}, None]
)
def test_a_damaged_journal_is_refused_by_name(make_world, damage):
    world = make_world()
    run_until_loaded(world)
    text = world.journal.path.read_text()
    world.journal.path.write_text(json.dumps(json.loads(text) | damage) if damage else text[:20])
    with pytest.raises(InputError, match=r"journal\.json: .* delete the file"):
        world.restart_executor()
