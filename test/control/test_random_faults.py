"""Seeded missions with random faults: each delivers, or stops and names the cause."""

import math
import random

import pytest
from room import DROP, ON_THE_WAY, PICK, SHELF, write_room
from world import World

from clmdp_ros.control.ports import Answer
from clmdp_ros.control.status import State
from clmdp_ros.floor.planning import plan

MISSIONS = 200
FOR_EVER = math.inf


# A fault is a generator that acts on the world, and yields the seconds until it acts again.
def abort(world, rng, lasting):
    world.robot.end(Answer(False, "Nav2 aborted the goal"))
    yield 0


def false_success(world, rng, lasting):
    world.robot.end(Answer(True))
    yield 0


def nav2_down(world, rng, lasting):
    world.robot.active = False
    world.robot.end(Answer(False, "Nav2 went away"))
    yield FOR_EVER if lasting else rng.uniform(1, 20)
    world.robot.active = True


def stale_pose(world, rng, lasting):
    world.amcl.running = False
    yield FOR_EVER if lasting else rng.uniform(1, 20)
    world.amcl.running = True


def jump_onto_a_stop(world, rng, lasting):
    stop = max(PICK, DROP, key=world.robot.pose.distance_to)
    yield from misplace(world, stop, rng.uniform(0.1, 1.5))


def pose_in_the_shelf(world, rng, lasting):
    yield from misplace(world, SHELF, FOR_EVER if lasting else rng.uniform(1, 20))


def pose_off_the_map(world, rng, lasting):
    yield from misplace(world, (-9, 30), FOR_EVER if lasting else rng.uniform(1, 20))


def misplace(world, place, seconds):
    until = world.now + seconds
    while world.now < until:
        world.amcl.offset = (place[0] - world.robot.pose.x, place[1] - world.robot.pose.y)
        yield 0
    world.amcl.offset = (0, 0)


def flicker(world, rng, lasting):
    for _ in range(100):
        world.amcl.offset = (rng.uniform(-0.08, 0.08), rng.uniform(-0.08, 0.08))
        yield 0
    world.amcl.offset = (0, 0)


def shove(world, rng, lasting):
    x, y, yaw = world.robot.pose
    if x < 3:
        world.robot.pose = world.robot.pose._replace(y=rng.uniform(0.3, 1.6), yaw=yaw + y)
    yield 0


def obstacle(world, rng, lasting):
    world.robot.obstacles.append((ON_THE_WAY, rng.uniform(0.2, 0.5)))
    yield FOR_EVER if lasting else rng.uniform(5, 20)
    world.robot.obstacles.clear()


def jammed_gripper(world, rng, lasting):
    world.failing_grips = 1
    yield 0


def dead_planner(world, rng, lasting):
    world.planner_alive = False
    yield 0


def crash(world, rng, lasting):
    world.restart_executor()
    yield 0


def interrupt(world, rng, lasting):
    world.mission.shut_down()
    world.tick()
    assert not world.robot.busy
    world.restart_executor()
    yield 0


def pause(world, rng, lasting):
    if world.mission.pause().success:
        yield rng.uniform(0, 5)
        if world.state is State.PAUSED:
            world.mission.resume()


POSE_FAULTS = [jump_onto_a_stop, pose_in_the_shelf, pose_off_the_map, flicker]
OTHER_FAULTS = [
    *(abort, false_success, nav2_down, stale_pose, shove, obstacle),
    *(jammed_gripper, dead_planner, crash, interrupt, pause),
]
CAUSE_OF_LASTING = {
    nav2_down: "Nav2 rejected",
    stale_pose: "no new pose",
    pose_in_the_shelf: "in an obstacle",
    pose_off_the_map: "off the map",
    obstacle: "cannot reach",
}


@pytest.fixture(scope="module")
def rooms(tmp_path_factory):
    scenarios = [write_room(tmp_path_factory.mktemp("room"), cell_size=s) for s in (0.5, 0.25)]
    return [(scenario, plan(scenario).policy) for scenario in scenarios]


def act_as_operator(world):
    """Look at the gripper, and tell an executor that asks the truth."""
    if "Call confirm if it is done" in world.mission.activity.reason:
        done = len(world.grips) > world.mission.status().stage
        assert (world.mission.confirm if done else world.mission.resume)().success


def run_mission(seed, rooms, journal):
    rng = random.Random(seed)
    scenario, policy = rng.choice(rooms)
    options = {"drive": rng.choice(["step", "smooth"]), "goal_tolerance": rng.choice([0.1, 0.25])}
    world = World(
        scenario, journal, policy, tf=rng.random() < 0.5, seed=seed, patience=60, **options
    )
    faults = [rng.choice(POSE_FAULTS), *rng.sample(OTHER_FAULTS, rng.randint(1, 4))]
    lasting = rng.choice(faults) if rng.random() < 0.4 else None
    due = {fault(world, rng, fault is lasting): rng.uniform(0, 12) for fault in faults}

    def has_ended():
        act_as_operator(world)
        if world.state in (State.DELIVERED, State.FAILED):
            return True
        for fault, at in due.items():
            if at <= world.now:
                due[fault] = world.now + next(fault, FOR_EVER)
        return False

    world.run_until(has_ended)
    world.run_for(0.5)
    return world, lasting


@pytest.mark.parametrize("seed", range(MISSIONS))
def test_a_mission_with_random_faults_ends_as_required(seed, rooms, tmp_path):
    world, lasting = run_mission(seed, rooms, tmp_path / "journal.json")
    assert not world.robot.busy
    for (action, pose), stop in zip(world.grips, world.scenario.task, strict=False):
        assert action == stop.action
        assert pose.distance_to(stop.at) < world.settings.reach + 0.1
    if world.state is State.DELIVERED:
        assert len(world.grips) == 2
    else:
        assert lasting in CAUSE_OF_LASTING, world.mission.activity
        assert CAUSE_OF_LASTING[lasting] in world.mission.activity.reason
