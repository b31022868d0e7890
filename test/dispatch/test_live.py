import math
import threading
import time

import numpy as np
import pytest
from room import DROP, ON_THE_WAY, PICK, square, write_room

from clmdp_ros.dispatch.dispatcher import Dispatcher
from clmdp_ros.dispatch.live import LiveFloor, checked_mask
from clmdp_ros.errors import InputError
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.zones import contains

ACROSS_THE_NORTH_WING = OccupancyMap(np.full((1, 6), 100, np.int8), 0.5, (2.0, 2.0))
NOTHING = OccupancyMap(np.zeros((2, 2), np.int8), 0.5, (0.0, 0.0))


def patch(centre):
    return OccupancyMap(np.full((1, 1), 100, np.int8), 0.5, (centre[0] - 0.25, centre[1] - 0.25))


def outcomes(dispatcher, now=0.0):
    found = [dispatcher.poll(now)]
    while dispatcher.busy:
        time.sleep(0.002)
        found.append(dispatcher.poll(now))
    return [outcome for outcome in found if outcome]


def apply(dispatcher, change, *arguments):
    is_news = change in (LiveFloor.with_mask, LiveFloor.with_blocked)
    send = dispatcher.note if is_news else dispatcher.submit
    send("a change", lambda floor: change(floor, *arguments))
    (outcome,) = outcomes(dispatcher) or [None]
    return outcome


def route(dispatcher, stage=0):
    policy = dispatcher.current.policy
    return [tuple(point) for point in policy.cells.points[policy.routes()[stage]].tolist()]


@pytest.fixture
def dispatcher(tmp_path):
    return Dispatcher(write_room(tmp_path), "guaranteed")


def test_a_spill_bends_the_route_until_it_is_cleared(dispatcher):
    before = route(dispatcher)
    assert ON_THE_WAY in before
    assert apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY)).replanned
    assert ON_THE_WAY not in route(dispatcher)
    assert apply(dispatcher, LiveFloor.with_mask, "spill", NOTHING).replanned
    assert route(dispatcher) == before


def test_a_repeated_or_empty_mask_is_not_planned_again(dispatcher):
    assert not apply(dispatcher, LiveFloor.with_mask, "spill", NOTHING)
    assert apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY)).replanned
    assert not apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY))


def test_a_mask_adds_to_the_zone_of_the_file_and_replaces_the_last_mask(tmp_path):
    places = [(1.25, 1.25), (2.25, 1.25), (3.25, 1.25), (4.25, 1.25)]
    save_mask(tmp_path / "wet.yaml", patch(places[0]))
    zones = {"spill": {"mask": "wet.yaml", "polygons": [square(places[1], 0.5)]}}
    room = write_room(tmp_path, zones=zones)
    floor = LiveFloor(room, room)
    floor = floor.with_mask("spill", patch(places[2])).with_mask("spill", patch(places[3]))
    assert contains(floor.scenario.zones["spill"], places).tolist() == [True, True, False, True]


def test_a_keep_out_mask_cuts_the_task_off_and_gives_it_back(tmp_path):
    dispatcher = Dispatcher(write_room(tmp_path, zones={"spill": {"keep_out": True}}), "guaranteed")
    assert apply(dispatcher, LiveFloor.with_mask, "spill", ACROSS_THE_NORTH_WING).replanned
    assert "out of reach" in dispatcher.current.problem
    assert dispatcher.current.policy.expected[0] == math.inf
    apply(dispatcher, LiveFloor.with_mask, "spill", NOTHING)
    assert not dispatcher.current.problem
    assert route(dispatcher, 1)[-1] == DROP


def test_a_blocked_cell_is_avoided_until_its_time_is_up(dispatcher):
    apply(dispatcher, LiveFloor.with_blocked, ON_THE_WAY, 60.0)
    assert outcomes(dispatcher, now=59.0) == []
    assert ON_THE_WAY not in route(dispatcher)
    assert outcomes(dispatcher, now=61.0)[0].replanned
    assert ON_THE_WAY in route(dispatcher)


def test_a_blocked_cell_stays_blocked_when_the_floor_is_cut_anew(dispatcher):
    apply(dispatcher, LiveFloor.with_blocked, ON_THE_WAY, 60.0)
    apply(dispatcher, LiveFloor.with_destination, (0.6, 1.4), 1.0)
    assert ON_THE_WAY not in route(dispatcher) + route(dispatcher, 1)


def test_a_destination_moves_the_last_stop_alone(dispatcher):
    apply(dispatcher, LiveFloor.with_destination, (0.6, 1.4), 1.0)
    pick, drop = dispatcher.current.policy.stops
    assert (pick.at, drop.action, drop.yaw) == (PICK, "drop", 1.0)
    assert route(dispatcher, 1)[-1] == (0.6, 1.4)


def test_a_reload_keeps_what_is_on_the_floor_and_forgets_the_destination(dispatcher, tmp_path):
    apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY))
    apply(dispatcher, LiveFloor.with_destination, (0.6, 1.4), 1.0)
    write_room(tmp_path, contexts=[{"name": "edited", "order": ["damage", "time"]}])
    assert apply(dispatcher, LiveFloor.reloaded).replanned
    assert dispatcher.current.policy.contexts == ("edited",)
    assert route(dispatcher, 1)[-1] == DROP
    assert ON_THE_WAY not in route(dispatcher)


def reload_broken(floor):
    floor.written.path.write_text("map: [")
    return floor.reloaded()


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (LiveFloor.with_destination, [(1.0, 3.0), 0.0], "in a wall"),
        (LiveFloor.with_destination, [(40.0, 3.0), 0.0], "off the map"),
        (LiveFloor.with_destination, [(math.nan, 1.0), 0.0], "not finite"),
        (LiveFloor.with_blocked, [(math.inf, 1.0), 60.0], "not finite"),
        (LiveFloor.with_mask, ["puddle", NOTHING], "no zone 'puddle'"),
        (reload_broken, [], "not valid YAML"),
    ],
)
def test_a_bad_change_leaves_the_old_policy_and_spoils_no_later_one(
    dispatcher, change, arguments, words
):
    before = dispatcher.current
    assert words in apply(dispatcher, change, *arguments).refusal
    assert dispatcher.current is before
    assert apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY)).replanned
    assert route(dispatcher, 1)[-1] == DROP


def test_the_caller_does_not_wait_and_only_the_latest_of_a_cause_is_planned(dispatcher):
    release, before = threading.Event(), dispatcher.current
    dispatcher.submit("slow", lambda floor: release.wait(30) and floor)
    assert dispatcher.poll(0.0) is None
    for x in (1.25, 1.75, 2.25):
        dispatcher.note("mask", lambda floor, x=x: floor.with_mask("spill", patch((x, 0.75))))
        assert dispatcher.poll(0.0) is None
    assert dispatcher.current is before
    release.set()
    assert [outcome.cause for outcome in outcomes(dispatcher)] == ["slow", "mask"]
    assert dispatcher.current.floor.masks["spill"].origin == (2.0, 0.5)


def test_a_mask_that_leaves_no_floor_is_refused_and_taken_back(tmp_path):
    zones = {"spill": {}, "people": {"keep_out": True}}
    dispatcher = Dispatcher(write_room(tmp_path, zones=zones), "guaranteed")
    everything = OccupancyMap(np.full((1, 1), 100, np.int8), 9.0, (0.0, 0.0))
    assert "fits nowhere" in apply(dispatcher, LiveFloor.with_mask, "people", everything).refusal
    assert apply(dispatcher, LiveFloor.with_mask, "spill", patch(ON_THE_WAY)).replanned


def test_a_task_that_is_impossible_as_written_is_refused_at_the_start(tmp_path):
    with pytest.raises(InputError, match="in a wall"):
        Dispatcher(write_room(tmp_path, start=[1.0, 3.0, 0.0]), "guaranteed")


@pytest.mark.parametrize(
    ("values", "resolution", "origin", "words"),
    [
        ([0, 0, 0], 0.05, (0, 0), "3 values for 2 x 2"),
        ([0, 0, 0, 0], 0.0, (0, 0), "resolution is 0"),
        ([0, 0, 0, 0], 0.05, (math.nan, 0), "not finite"),
        ([0, 0, 0, 127], 0.05, (0, 0), "outside -1 to 100"),
    ],
)
def test_a_malformed_mask_is_refused(values, resolution, origin, words):
    with pytest.raises(InputError, match=words):
        checked_mask(values, (2, 2), resolution, origin)


def test_a_masks_resolution_is_freed_of_its_float32_error():
    assert checked_mask([100], (1, 1), float(np.float32(0.05)), (0, 0)).resolution == 0.05
