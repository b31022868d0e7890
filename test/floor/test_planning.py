import csv
from dataclasses import replace

import numpy as np
import pytest
from floors import box, clearance, floor_around, least_clearance, random_scenario
from scipy.spatial import cKDTree

from clmdp_ros.floor.cells import NO_CELL
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.floor.policy_tables import write_csv
from clmdp_ros.scenario.bundled import WAREHOUSE, bundled_file
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.zones import contains

pytestmark = pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")

PUBLIC_SCENARIOS = [
    "aws_small_warehouse/scenario.yaml",
    "mir_maze_rgba/scenario.yaml",
    "nav2_benchmark_negate/scenario.yaml",
    "nav2_depot/scenario.yaml",
    "nav2_tb3_sandbox/scenario.yaml",
    "nav2_warehouse/scenario.yaml",
    "nav2_warehouse/scenario_fine.yaml",
]


def assert_always_arrives(result):
    """Slip never leaves the states, so arriving without slip from all of them is enough."""
    policy, model = result.policy, result.model
    assert ((policy.next_cell != NO_MOVE) == (model.state_of >= 0)).all()
    for stage, stop in enumerate(policy.stops):
        end = policy.next_cell[stage]
        usable = end != NO_MOVE
        assert usable[end[usable]].all()
        for _ in range(len(end).bit_length()):
            end = end[end]
        assert (policy.cells.points[end[usable]] == stop.at).all()
    assert np.isfinite(policy.expected).all()
    assert not result.solution.conflicts_after.any()


def with_random_priorities(scenario, rng):
    def somewhere(**kind):
        corner = scenario.map.origin + rng.uniform(0, 4, 2)
        return box(*corner, *(corner + rng.uniform(0.5, 3, 2)), **kind)

    names = ["time", "damage", "noise"]
    conditions = [(), (Condition(zone="wet", carrying=True),), (Condition(outside="quiet"),)]
    return replace(
        scenario,
        slip=rng.choice([0, 0.1, 0.25]),
        zones={"wet": somewhere(), "quiet": somewhere(), "lane": somewhere(one_way=rng.normal())},
        objectives=(
            Objective("time", 1.0, slack=rng.choice([0, 1])),
            Objective("damage", 10.0, Condition(zone="wet")),
            Objective("noise", 5.0, Condition(zone="quiet"), slack=rng.choice([0, 1])),
        ),
        contexts=tuple(
            ContextRule(f"context {index}", tuple(rng.permutation(names)), conditions[index])
            for index in rng.permutation(3)
        ),
    )


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_guarantee_holds_on_random_floors(seed):
    scenario = with_random_priorities(random_scenario(seed), np.random.default_rng(seed))
    result = plan(scenario, require_start=False)
    if result.model.obstruction:
        assert "one-way" in result.model.obstruction
        zones = {name: replace(zone, one_way=None) for name, zone in scenario.zones.items()}
        result = plan(replace(scenario, zones=zones))
    assert_always_arrives(result)


@pytest.mark.parametrize("name", PUBLIC_SCENARIOS)
def test_public_maps_are_clear_covered_and_always_arrive(shared, name, tmp_path):
    scenario = load_scenario(shared / "maps" / name)
    result = plan(scenario)
    assert_always_arrives(result)

    write_csv(result.policy, tmp_path / "policy.csv")
    with open(tmp_path / "policy.csv", newline="") as file:
        rows = list(csv.reader(file))[1:]
    lines = np.array([(*row[1:3], *row[5:]) for row in rows], dtype=float)
    least = least_clearance(scenario.map, lines[:, :2], lines[:, 2:], scenario.radius + 0.05)

    floor = floor_around(scenario.map, scenario.radius, scenario.start[:2])
    floor = np.random.default_rng(0).choice(floor, 10_000)
    cell = result.policy.cells.locate_all(floor)
    covered = ((cell != NO_CELL) & (result.policy.next_cell[0, cell] != NO_MOVE)).mean()
    near = (cKDTree(lines[:, :2]).query(floor)[0] <= 0.75 * scenario.cell_size).mean()
    print(f"{len(rows)} states, clearance {least:.3f} m, {covered:.2%} covered, {near:.2%} near")
    assert least >= scenario.radius
    assert min(covered, near) >= 0.97


def test_routes_end_where_a_policy_circles_or_has_no_move():
    policy = plan(load_scenario(bundled_file(WAREHOUSE))).policy
    route = policy.routes()[0]
    for onward in (route[1], NO_MOVE):
        broken = replace(policy, next_cell=policy.next_cell.copy())
        broken.next_cell[0, route[3]] = onward
        assert broken.routes() == [route[:4]]


class TestBundledWarehouse:
    @pytest.fixture(scope="class")
    @staticmethod
    def scenario():
        return load_scenario(bundled_file(WAREHOUSE))

    @pytest.mark.filterwarnings("error")
    def test_the_resolver_mends_a_conflict_on_the_route(self, scenario):
        result = plan(scenario)
        assert_always_arrives(result)
        assert result.solution.conflicts_before[result.model.start_state]
        for stage, route in enumerate(result.policy.routes()):
            assert result.policy.changed[stage, route].any()

    @pytest.mark.parametrize(
        ("method", "entered"),
        [("guaranteed", [["slippery"], []]), ("task-only", [["corridor"], ["slippery"]])],
    )
    def test_the_contexts_change_both_legs(self, scenario, method, entered):
        policy = plan(scenario, method).policy
        legs = [policy.cells.points[route] for route in policy.routes()]
        zones = scenario.zones.items()
        assert [[n for n, zone in zones if contains(zone, leg).any()] for leg in legs] == entered

    def test_the_delivery_is_short_and_leaves_nav2_room(self, scenario):
        policy = plan(scenario).policy
        route = policy.cells.points[np.concatenate(policy.routes())]
        assert 35 <= len(route) <= 45
        assert clearance(scenario.map, route).min() >= scenario.radius + 0.09
        assert least_clearance(scenario.map, route[:-1], route[1:], 1) >= scenario.radius + 0.05
