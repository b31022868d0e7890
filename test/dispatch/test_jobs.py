import math

import pytest
from aisles import CAREFUL_UNLESS_LOW, EAST, ISLAND, SOUTH_AISLE, WEST, aisle_of, write_aisles

from clmdp_ros.dispatch.dispatcher import Dispatcher
from clmdp_ros.dispatch.job import Answer, Job, load_named
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.errors import InputError
from clmdp_ros.scenario.scenario import Stop

AT_WEST = (*WEST, 0.0)


class Desk(Dispatcher):
    def __init__(self, folder, **changes):
        super().__init__(write_aisles(folder, **changes), "guaranteed", background=False)
        self.now = 0.0

    def work(self):
        self.now += 1
        return list(iter(lambda: self.poll(self.now), None))

    def answer(self, job):
        self.take_job(Job.from_json(job.to_json()))
        (outcome,) = self.work()
        return Answer.from_json(outcome.answer.to_json())

    def aisle(self, place=WEST):
        return aisle_of(self.current.policy.line(0, place))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, start=None, task=None)


def test_a_job_becomes_the_task_and_is_planned_once(desk):
    assert desk.current.policy is None
    job = Job("a", "{task: [east, west], repeat: forever}", AT_WEST)
    answer = desk.answer(job)
    policy = desk.current.policy
    assert answer == Answer(
        "a", "", "", (Stop("visit", EAST), Stop("visit", WEST)) * 2, 2, math.inf
    )
    assert (policy.job, policy.stops) == ("a", answer.stops)
    assert desk.answer(job) == answer
    assert desk.current.policy is policy


def test_a_scenario_without_a_task_says_so_quietly(desk):
    assert desk.answer(Job("")) == Answer("")


def test_a_check_changes_nothing(desk):
    assert desk.answer(Job("a", "east", check_only=True)).stops == (Stop("visit", EAST),)
    assert desk.current.policy is None


@pytest.mark.parametrize("check_only", [True, False])
@pytest.mark.parametrize(
    ("task", "start", "kind", "words"),
    [
        ("attic", AT_WEST, "bad_task", "attic"),
        ("[[40, 1]]", AT_WEST, "goal_outside_map", "off the map"),
        (str([list(ISLAND)]), AT_WEST, "goal_occupied", "in a wall"),
        ("east", (-5.0, 0.0, 0.0), "start_outside_map", "off the map"),
        ("east", (math.nan, 0.0, 0.0), "bad_task", "not finite"),
    ],
)
def test_a_bad_job_leaves_the_old_one_in_force(desk, task, start, kind, words, check_only):
    desk.answer(Job("good", "east", AT_WEST))
    answer = desk.answer(Job("bad", task, start, check_only=check_only))
    assert (answer.kind, desk.current.policy.job) == (kind, "good")
    assert words in answer.refusal
    assert "scenario.yaml" not in answer.refusal


def test_a_job_may_start_inside_a_keep_out_zone(tmp_path):
    desk = Desk(tmp_path, zones={"wet": {"keep_out": True, "polygons": [SOUTH_AISLE]}})
    assert not desk.answer(Job("a", "east", (3.3, 0.75, 0.0))).refusal
    assert not desk.current.problem


def test_a_job_and_its_load_outlast_a_reload(desk):
    desk.answer(Job("a", "east", AT_WEST, ("glass",)))
    desk.submit("the reload", LiveFloor.reloaded)
    assert desk.work()[0].replanned
    assert (desk.current.policy.job, desk.aisle()) == ("a", "north")


def test_an_empty_job_brings_the_scenarios_own_task_back(tmp_path):
    desk = Desk(tmp_path)
    desk.answer(Job("a", "west", (*EAST, 0.0)))
    assert desk.answer(Job("b")).stops == (Stop("visit", EAST),)
    assert desk.current.policy.start == AT_WEST


def test_a_job_that_comes_back_is_planned_from_where_the_robot_is(desk):
    desk.track("a", 1, (8.0, 3.0), {"time": 11.0})
    desk.answer(Job("a", "[east, west]", AT_WEST))
    assert tuple(desk.current.policy.lines[1][0]) == (8.0, 3.0)


def test_a_declared_load_counts_for_a_job_that_does_not_name_it(desk):
    desk.set_load(("glass",))
    desk.work()
    desk.answer(Job("a", "east", AT_WEST, ("sand",)))
    assert desk.current.policy.loads == (("glass", "sand"),)


def test_a_destination_outlasts_an_errand_whose_goal_it_cannot_move(tmp_path):
    desk = Desk(tmp_path)
    desk.move_destination((9.0, 3.0), 0.0)
    desk.work()
    desk.answer(Job("a", "west", (*EAST, 0.0), errand=True))
    desk.move_destination((1.0, 3.0), 0.0)
    assert "an action's goal" in desk.work()[0].refusal
    assert desk.current.policy.stops[-1].at == WEST
    assert desk.answer(Job("")).stops[-1].at == (9.0, 3.0)


def test_a_job_that_has_ended_takes_no_destination_and_hinders_no_reload(tmp_path):
    desk = Desk(tmp_path)
    desk.surroundings.progress.has_ended = True
    desk.answer(Job("a", "west", (*EAST, 0.0)))
    desk.move_destination((9.0, 3.0), 0.0)
    desk.work()
    assert (desk.current.policy.job, desk.current.policy.stops[-1].at) == ("", (9.0, 3.0))
    desk.answer(Job("b", "west", (*EAST, 0.0)))
    write_aisles(tmp_path, places=None)
    desk.reload()
    assert desk.work()[0].replanned
    assert desk.current.policy.stops[-1].at == EAST


def test_a_destination_needs_a_task(desk):
    desk.submit("a destination", lambda floor: floor.with_destination(EAST, 0.0))
    assert "no task" in desk.work()[0].refusal


@pytest.mark.parametrize("text", ["", "[1]", '{"task": "east"}', '{"id": "a", "start": [1]}'])
def test_a_garbled_job_is_refused(text):
    with pytest.raises(InputError, match="cannot be read"):
        Job.from_json(text)


def test_the_kind_of_load_decides_the_route(tmp_path):
    desk = Desk(tmp_path)
    for texts, load, aisle in [
        (["Glass "], ("glass",), "north"),
        (["sand"], ("sand",), "south"),
        (["glass", "none"], (), "south"),
    ]:
        for text in texts:
            desk.set_load(load_named(text))
        desk.work()
        assert (desk.current.policy.loads[0], desk.aisle()) == (load, aisle)


def test_a_flag_is_planned_for_only_when_it_changes_a_condition(tmp_path):
    desk = Desk(tmp_path, flags=["visitors", "unused"])
    for flag, on, plans, aisle in [
        ("unused", True, 0, "south"),
        ("visitors", True, 1, "north"),
        ("visitors", True, 0, "north"),
        ("visitors", False, 1, "south"),
    ]:
        desk.set_flag(flag, on)
        assert (len(desk.work()), desk.aisle()) == (plans, aisle)


def test_a_battery_that_hovers_at_its_threshold_does_not_flap(tmp_path):
    desk = Desk(tmp_path, **CAREFUL_UNLESS_LOW)
    changes = []
    for level in [0.9, 0.5, 0.2, 0.19, 0.21, 0.18, 0.24, math.nan, -1, 0.1, 0.26, 0.21, 0.25]:
        desk.set_battery(level)
        changes += [(level, desk.aisle()) for _ in desk.work()]
    assert changes == [(0.19, "south"), (0.26, "north")]


@pytest.mark.parametrize(("spent", "aisle"), [(0.0, "north"), (4.0, "south")])
def test_a_new_plan_does_not_renew_the_detour(tmp_path, spent, aisle):
    desk = Desk(tmp_path, detour="10%", **CAREFUL_UNLESS_LOW)
    place = (2.25, 1.75)
    desk.track("", 0, place, {"time": spent})
    desk.report_unreachable((9.25, 3.25), desk.now)
    assert desk.work()[0].replanned
    assert desk.aisle(place) == aisle
