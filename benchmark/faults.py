"""What may go wrong in a mission of `world.World`."""

import math

from clmdp_ros.control import lines
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.status import State

FOR_EVER = math.inf
SHELF = (2.5, 2.0)


# A fault is a generator that acts on the world, and yields the seconds until it acts again.
def abort(world, rng, lasting):
    world.robot.end(Answer(False, "Nav2 aborted the goal"))
    yield 0


def false_success(world, rng, lasting):
    world.robot.end(Answer(True))
    yield 0


def nav2_down(world, rng, lasting):
    world.robot.active = False
    world.robot.end(Answer(False, "Nav2 went away", Cause.NAV2))
    yield FOR_EVER if lasting else rng.uniform(1, 8)
    world.robot.active = True


def stale_pose(world, rng, lasting):
    world.amcl.running = False
    yield FOR_EVER if lasting else rng.uniform(1, 8)
    world.amcl.running = True


def jump_onto_a_stop(world, rng, lasting):
    stop = max((stop.at for stop in world.scenario.task), key=world.robot.pose.distance_to)
    yield from misplace(world, stop, rng.uniform(0.1, 1.5))


def pose_in_the_shelf(world, rng, lasting):
    yield from misplace(world, SHELF, FOR_EVER if lasting else rng.uniform(1, 8))


def pose_off_the_map(world, rng, lasting):
    yield from misplace(world, (-9, 30), FOR_EVER if lasting else rng.uniform(1, 8))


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
    """Anywhere near that is not inside a wall: also against one, or into the keep-out zone."""
    x, y, yaw = world.robot.pose
    pose = Pose(x + rng.uniform(-0.6, 0.6), y + rng.uniform(-0.6, 0.6), yaw + rng.uniform(-2, 2))
    way = lines.samples(((x, y), pose.point), 0.05)
    if world.robot.busy and all(world.robot.has_room(point, 0.05) for point in way):
        world.robot.pose = pose
    yield 0


def obstacle(world, rng, lasting):
    """One that comes and goes. Lasting ones are there from the start."""
    disc = world.robot.pose.ahead(rng.uniform(0.8, 1.5)), rng.uniform(0.1, 0.3)
    world.robot.obstacles.append(disc)
    yield rng.uniform(3, 10)
    world.robot.obstacles.remove(disc)


def rival(world, rng, lasting):
    answers = world.send_rival_goal(Pose(*world.robot.pose.ahead(0.4), 0.0))
    while not answers:
        yield 0.5
    assert answers[0].message != "pre-empted", "the executor took the robot from another client"


def jammed_gripper(world, rng, lasting):
    world.failing_grips = 1
    yield 0


def dead_planner(world, rng, lasting):
    world.planner_alive = False
    yield FOR_EVER if lasting else rng.uniform(1, 8)
    world.planner_alive = True


def crash(world, rng, lasting):
    world.restart_executor()
    yield 0


def interrupt(world, rng, lasting):
    world.mission.shut_down()
    world.tick()
    assert not world.drives_for_us
    world.restart_executor()
    yield 0


def pause(world, rng, lasting):
    if world.mission.pause().success:
        yield rng.uniform(0, 5)
        if world.state is State.PAUSED:
            world.mission.resume()


POSE_FAULTS = [jump_onto_a_stop, pose_in_the_shelf, pose_off_the_map, flicker]
OTHER_FAULTS = [
    *(abort, false_success, nav2_down, stale_pose, shove, obstacle, rival),
    *(jammed_gripper, dead_planner, crash, interrupt, pause),
]
CAUSE_OF_LASTING = {
    nav2_down: ("Nav2 rejected",),
    stale_pose: ("no new pose",),
    pose_in_the_shelf: ("in an obstacle", "the pose jumped"),
    pose_off_the_map: ("off the map", "the pose jumped"),
}
