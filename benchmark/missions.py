"""Seeded missions with random faults and lasting obstacles, through the executor's and the
planner's own decisions against the simulated robot. Exits with 1 if any ends wrongly.

    python benchmark/missions.py [--missions 10000] [--first 0]
"""

import argparse
import math
import random
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import yaml
from faults import CAUSE_OF_LASTING, FOR_EVER, OTHER_FAULTS, POSE_FAULTS, dead_planner, rival, shove
from scipy.ndimage import distance_transform_edt, label
from world import World

from clmdp_ros import load_scenario, plan
from clmdp_ros.control import lines
from clmdp_ros.control.journal import Record, from_text, to_text
from clmdp_ros.control.status import State
from clmdp_ros.errors import InputWarning
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap
from clmdp_ros.scenario.zones import contains, overlapped_pixels

DEADLINE_SECONDS = 600
PATIENCE_SECONDS = 25
CIRCLING_METRES = 60  # The task is 7 m long.
PIXEL = 0.1

DELIVERED = "delivered"
LASTING_FAULT = "failed, and named the lasting fault"
NO_WAY = "stopped and said why: obstacles leave no way with 0.2 m to spare"
NO_PLANNER = "stopped and said why: an obstacle, and the planner dead for good"
GAVE_UP = "stopped and said why, though there was a way"
HANG, CIRCLING, FALSE_ARRIVAL = "hang", "circling", "false arrival"
TRESPASS, WRONG_CAUSE = "drove into the keep-out zone", "failed for no cause that was there"
WRONG = (HANG, CIRCLING, FALSE_ARRIVAL, TRESPASS, WRONG_CAUSE)


def make_floors(folder):
    """A 5 x 4 m hall round a shelf, with each of two cell sizes, with and without a detour."""
    pixels = np.full((40, 50), OCCUPIED, dtype=np.int8)
    pixels[1:-1, 1:-1] = FREE
    pixels[16:24, 18:32] = OCCUPIED
    save_mask(folder / "hall.yaml", OccupancyMap(pixels, PIXEL, (0.0, 0.0)))
    hall = {
        "map": "hall.yaml",
        "robot": {"radius": 0.15, "slip": 0.05},
        "start": [0.75, 1.25, 0.0],
        "task": [{"action": "pick", "at": [4.25, 1.25]}, {"action": "drop", "at": [0.75, 2.75]}],
        "zones": {
            "wet": {"polygons": [[[2, 3.3], [3, 3.3], [3, 4], [2, 4]]]},
            "chargers": {"keep_out": True, "polygons": [[[2, 0], [3, 0], [3, 0.5], [2, 0.5]]]},
        },
        "objectives": {"time": {"cost": 1}, "damage": {"zone": "wet", "carrying": True, "cost": 9}},
        "contexts": [{"name": "careful", "order": ["damage", "time"]}],
    }
    floors = []
    for cell_size in (0.5, 0.25):
        for detour in ({}, {"detour": 0.5}):
            path = folder / f"hall{len(floors)}.yaml"
            path.write_text(yaml.safe_dump({**hall, "cell_size": cell_size, **detour}))
            scenario = load_scenario(path)
            floors.append((scenario, plan(scenario).policy))
    return floors


class MemoryJournal:
    """Spares the disk. The file itself has tests of its own."""

    path = "the journal"

    def __init__(self):
        self.text = None

    def read(self):
        return Record() if self.text is None else from_text(self.text)

    def write(self, record):
        self.text = to_text(record) if record.matters else None


def place_obstacles(world, rng):
    """On or beside the route. One in four is unseen, as glass is. A few lie on a stop."""
    route = lines.samples([tuple(corner) for corner in np.vstack(world.policy.lines)], PIXEL)
    for _ in range(rng.choice([0, 1, 1, 2])):
        x, y = rng.choice(route)
        disc = (x + rng.uniform(-0.3, 0.3), y + rng.uniform(-0.3, 0.3)), rng.uniform(0.1, 0.35)
        on_a_stop = any(math.dist(stop.at, disc[0]) < disc[1] + 0.4 for stop in world.scenario.task)
        if world.robot.pose.distance_to(disc[0]) > disc[1] + 0.3 and rng.random() > 0.8 * on_a_stop:
            (world.robot.unseen if rng.random() < 0.25 else world.robot.obstacles).append(disc)


def has_a_way(world):
    """By a flood fill of the true floor, which owes nothing to the planner."""
    scenario = world.scenario
    free = (scenario.map.values == FREE) & ~overlapped_pixels(
        scenario.zones["chargers"], scenario.map
    )
    room = (distance_transform_edt(free) - 0.5) * PIXEL
    rows, columns = np.indices(free.shape)
    for (x, y), radius in world.robot.obstacles + world.robot.unseen:
        gap = np.hypot((columns + 0.5) * PIXEL - x, (rows + 0.5) * PIXEL - y) - radius
        room = np.minimum(room, gap)
    parts = label(room >= scenario.radius + 0.2)[0]
    places = [scenario.start[:2], *(stop.at for stop in scenario.task)]
    found = {parts[int(y / PIXEL), int(x / PIXEL)] for x, y in places}
    return len(found) == 1 and 0 not in found


def act_as_operator(world):
    """Tell an executor that asks the truth."""
    reason = world.mission.activity.reason
    if "Call confirm if it is done" in reason:
        done = len(world.grips) > world.status.stage
        assert (world.mission.confirm if done else world.mission.resume)().success
    elif "gave way" in reason or ("and stayed" in reason and world.amcl.offset == (0, 0)):
        world.mission.resume()


def run_mission(seed, floors):
    """How the mission ended, and its world."""
    rng = random.Random(seed)
    scenario, policy = rng.choice(floors)
    options = {"drive": rng.choice(["step", "smooth"]), "goal_tolerance": rng.choice([0.1, 0.25])}
    options |= {"tf": rng.random() < 0.5, "seed": seed, "patience": PATIENCE_SECONDS}
    world = World(scenario, MemoryJournal(), policy, **options)
    place_obstacles(world, rng)
    faults = [rng.choice(POSE_FAULTS), *rng.sample(OTHER_FAULTS, rng.randint(1, 4))]
    lasting = rng.choice(faults) if rng.random() < 0.3 else None
    due = {fault(world, rng, fault is lasting): rng.uniform(0, 12) for fault in faults}
    cut_off_since = 0.0
    while world.now < DEADLINE_SECONDS and world.now - cut_off_since < 70:
        world.tick()
        act_as_operator(world)
        if world.state in (State.DELIVERED, State.FAILED):
            break
        if not world.mission.activity.open_ended:
            cut_off_since = world.now
        for fault, at in due.items():
            if at <= world.now:
                due[fault] = world.now + next(fault, FOR_EVER)
    world.run_for(0.5)
    return judge(world, faults, lasting), world


def judge(world, faults, lasting):
    scenario, reason = world.scenario, world.mission.activity.reason
    for (action, pose), stop in zip(world.grips, scenario.task, strict=False):
        if action != stop.action or pose.distance_to(stop.at) > world.settings.reach + 0.1:
            return FALSE_ARRIVAL
    if lines.length(world.track[::3]) > CIRCLING_METRES:
        return CIRCLING
    if world.now >= DEADLINE_SECONDS or world.drives_for_us:
        return HANG
    pushed = {shove, rival}.intersection(faults)
    if not pushed and contains(scenario.zones["chargers"], world.track).any():
        return TRESPASS
    if world.state is State.DELIVERED:
        return DELIVERED if len(world.grips) == 2 else FALSE_ARRIVAL
    if any(cause in reason for cause in CAUSE_OF_LASTING.get(lasting, ())):
        return LASTING_FAULT
    if not (world.robot.obstacles or world.robot.unseen or lasting is dead_planner) or not reason:
        return WRONG_CAUSE
    if lasting is dead_planner:
        return NO_PLANNER
    return GAVE_UP if has_a_way(world) else NO_WAY


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    endings, farthest = Counter(), 0.0
    with tempfile.TemporaryDirectory() as folder:
        floors = make_floors(Path(folder))
        for seed in range(args.first, args.first + args.missions):
            ending, world = run_mission(seed, floors)
            endings[ending] += 1
            farthest = max(farthest, lines.length(world.track[::3]))
            if ending in (*WRONG, GAVE_UP):
                print(f"seed {seed}: {ending}: {world.mission.activity.reason}", flush=True)
            if endings.total() % 500 == 0:
                print(f"{endings.total()} missions: {dict(endings)}", file=sys.stderr)
    for ending in (DELIVERED, LASTING_FAULT, NO_WAY, NO_PLANNER, GAVE_UP, *WRONG):
        print(f"{endings[ending]:6}  {ending}")
    print(f"longest drive {farthest:.0f} m; {time.process_time():.0f} s of CPU")
    sys.exit(any(endings[ending] for ending in WRONG))


if __name__ == "__main__":
    main()
