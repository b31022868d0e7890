from dataclasses import replace

import numpy as np
import pytest
from floors import (
    along,
    box,
    carve,
    clearance,
    floor_around,
    least_clearance,
    move_graph,
    moves,
    random_scenario,
    room,
    scenario_on,
)
from scipy.sparse.csgraph import dijkstra

from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import NO_CELL, SLOTS
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.cutting.free_space import AMPLE, FreeSpace, obstacle_pixels
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, UNKNOWN


def assert_moves_are_clear(scenario, cells, grid=None):
    first, second = moves(cells)
    starts, ends = cells.points[first[first < second]], cells.points[second[first < second]]
    least = least_clearance(grid or scenario.map, starts, ends, scenario.radius + 0.01)
    assert least > scenario.radius


def metres_between(cells, here, there):
    return dijkstra(move_graph(cells), indices=cells.locate(*here))[cells.locate(*there)]


def values_at(grid, points):
    column, row = ((points - grid.origin) / grid.resolution).astype(int).T
    return grid.values[row, column]


def test_open_floor_uses_cell_centres_and_compass_slots():
    cells = cut_cells(scenario_on(room(4, 3, origin=(-1, 2)), stops=[(0.25, 3.25)]))
    middle = cells.locate(1.49, 3.01)
    assert cells.points[middle] == pytest.approx([1.25, 3.25])
    around = cells.points[cells.neighbours[middle, :4]]
    assert around == pytest.approx(
        np.array([[1.75, 3.25], [1.25, 3.75], [0.75, 3.25], [1.25, 2.75]])
    )
    names = cells.directions(middle, cells.neighbours[middle])
    assert names.tolist() == ["east", "north", "west", "south", *SLOTS[4:]]


@pytest.mark.parametrize("wall", np.arange(0.05, 0.55, 0.05))
def test_points_beside_a_wall_keep_10_cm_from_it_wherever_the_grid_falls(wall):
    grid = room(4, 3, (0, 0, wall, 3), (0, 0, 4, wall))
    assert clearance(grid, cut_cells(scenario_on(grid)).points).min() >= 0.22 + 0.1


@pytest.mark.parametrize("seed", range(5))
def test_spare_metres_on_a_line_match_a_sampled_measure(seed):
    scenario = replace(random_scenario(seed), radius=0.15)
    grid, rng = scenario.map, np.random.default_rng(seed)
    starts = grid.origin + rng.uniform(0.6, 3.3, (60, 2))
    ends = starts + rng.uniform(-0.5, 0.5, (60, 2))
    spare = FreeSpace(scenario, obstacle_pixels(scenario)).spare_along(starts, ends)
    lines = zip(starts, ends, strict=True)
    sampled = np.array([clearance(grid, along(line, 0.001)).min() for line in lines]) - 0.15
    assert spare.clip(0) == pytest.approx(sampled.clip(0, AMPLE), abs=1e-5)


# Seeds 40 and 185 put a waypoint where there is one already, or a point.
@pytest.mark.parametrize("seed", [*range(24), 40, 185])
def test_random_floors_are_clear_covered_and_located(seed):
    scenario = random_scenario(seed)
    with_diagonals, grid = cut_cells(scenario), scenario.map
    assert_moves_are_clear(scenario, with_diagonals)
    cells = cut_cells(replace(scenario, moves=4))
    assert (cells.neighbours == with_diagonals.neighbours[:, :4])[cells.neighbours != NO_CELL].all()
    assert cells.neighbours.shape == (len(cells), 4)
    pairs = list(zip(*moves(cells), strict=True))
    assert sorted(set(pairs)) == sorted((second, first) for first, second in pairs)
    assert cells.locate_all(cells.points).tolist() == list(range(len(cells)))

    reached = np.isfinite(dijkstra(move_graph(cells), indices=cells.locate(*scenario.start[:2])))
    for stop in scenario.task:
        assert tuple(cells.points[cells.locate(*stop.at)]) == stop.at
        assert reached[cells.locate(*stop.at)]
    located = cells.locate_all(floor_around(grid, max(scenario.radius, 1e-3), scenario.start[:2]))
    assert ((located != NO_CELL) & reached[located]).mean() >= 0.97

    anywhere = grid.origin + np.random.default_rng(seed).uniform(0, 3.9, (300, 2))
    located = cells.locate_all(anywhere)
    views = np.linspace(anywhere, cells.points[located], 400)[:, located != NO_CELL]
    assert (values_at(grid, views.reshape(-1, 2)) == FREE).all()


def passage(seed, kind):
    """Two rooms, a passage with 10 cm to spare between them, and a wide way round."""
    rng = np.random.default_rng(seed)
    radius = rng.choice([0.105, 0.22, 0.22, 0.3])
    resolution = rng.choice([0.025, 0.05, 0.05, 0.1, 0.2])
    x, y = rng.uniform(3, 4), rng.uniform(2, 3)
    half = resolution * 0.51 if kind == "door" else 1.3
    grid = room(7.2, 9, (x - half, 0, x + half, 8), resolution=resolution)
    rise = np.tan(rng.uniform(-0.7, 0.7))
    line = np.array([[-1.9, -1.9 * rise], [1.9, 1.9 * rise]]) + np.array([x, y])
    if kind == "bent":
        bends = np.array([[-0.6, 0], [0.6, 0]]) + [x, y] + rng.uniform(-1, 1, (2, 2)) * [0.3, 1.2]
        line = np.vstack([line[0], bends, line[1]])
    carve(grid, line, 2 * radius + 0.1)
    cell_size = rng.choice([0.15, 0.25, 0.5, 0.5, 1.0, 1.7])
    return scenario_on(grid, line[0], line[[0, -1]], radius=radius, cell_size=cell_size), line


@pytest.mark.parametrize("kind", ["door", "straight", "bent"])
@pytest.mark.parametrize("seed", range(12))
def test_a_passage_with_10_cm_to_spare_survives_beside_a_long_way_round(seed, kind):
    scenario, line = passage(seed, kind)
    cells = cut_cells(scenario)
    assert_moves_are_clear(scenario, cells)
    _, before = dijkstra(
        move_graph(cells), indices=cells.locate(*line[0]), return_predecessors=True
    )
    route = [cells.locate(*line[-1])]
    while before[route[-1]] >= 0:
        route.append(before[route[-1]])
    assert route[-1] == cells.locate(*line[0])
    assert cells.points[route, 1].max() < 7


def test_a_gap_narrower_than_the_robot_is_no_passage():
    grid = room(4, 3, (2, 0, 2.05, 1.3), (2, 1.7, 2.05, 3))
    assert metres_between(cut_cells(scenario_on(grid)), (1, 1.5), (3, 1.5)) == np.inf


def test_six_corridors_that_meet_in_one_cell_all_survive():
    grid = room(6, 6, (0, 0, 6, 6))
    angles = np.arange(6) * np.pi / 3 + 0.2
    ends = 3 + 2.6 * np.column_stack([np.cos(angles), np.sin(angles)])
    for end in ends:
        carve(grid, [(3, 3), end], 0.3)
    scenario = scenario_on(grid, stops=ends, radius=0.1, cell_size=2.0)
    cells = cut_cells(scenario)
    assert_moves_are_clear(scenario, cells)
    assert max(metres_between(cells, ends[0], end) for end in ends) < 8


def test_a_square_split_by_a_wall_has_a_cell_on_each_side():
    cells = cut_cells(scenario_on(room(4, 4, (1.3, 0, 1.35, 4)), cell_size=2.0))
    assert cells.points[cells.locate(1.29, 1), 0] < 1.3
    assert cells.points[cells.locate(1.36, 1), 0] > 1.35
    assert cells.locate(1.32, 1) == NO_CELL


def test_stops_in_one_square_keep_their_own_places():
    stops = [(1.1, 1.1), (1.4, 1.3), (1.1, 1.1), (0.221, 2.013)]
    cells = cut_cells(scenario_on(room(3, 3), stops=stops))
    assert [tuple(cells.points[cells.locate(*stop)]) for stop in stops] == stops
    assert metres_between(cells, stops[0], stops[1]) < 1
    assert metres_between(cells, stops[0], stops[3]) < 3


@pytest.mark.parametrize("place", [(-0.01, 1), (1, 3.0), (np.nan, 1), (1e300, 1), (np.inf, 1)])
def test_nothing_is_located_off_the_map(place):
    cells = cut_cells(scenario_on(room(3, 3)))
    assert not cells.on_map(*place)
    assert cells.locate(*place) == NO_CELL


def test_nearest_answers_inside_an_obstacle():
    cells = cut_cells(scenario_on(room(4, 3, (1.25, 0, 2.75, 3))))
    assert cells.on_map(1.4, 1.25)
    assert cells.points[cells.nearest(1.4, 1.25)] == pytest.approx([0.75, 1.25])


@pytest.mark.parametrize(("allowed", "metres"), [(False, np.inf), (True, 2)])
def test_unknown_space_is_an_obstacle_unless_allowed(allowed, metres):
    grid = room(4, 3, (1.9, 0, 2.1, 3))
    grid.values[grid.values == OCCUPIED] = UNKNOWN
    cells = cut_cells(scenario_on(grid, allow_unknown=allowed))
    assert metres_between(cells, (1.25, 1.25), (3.25, 1.25)) == pytest.approx(metres)


def test_a_keep_out_zone_grows_by_the_radius_however_thin_it_is():
    tape = (2.01, 0.0, 2.02, 2.0)
    scenario = scenario_on(room(4, 3), zones={"tape": box(*tape, keep_out=True)})
    cells = cut_cells(scenario)
    assert_moves_are_clear(scenario, cells, room(4, 3, tape, resolution=0.01))
    assert 3.5 < metres_between(cells, (1.25, 0.75), (2.75, 0.75)) < 7


@pytest.mark.parametrize(
    ("grid", "changes", "message"),
    [
        (room(10, 10), {"cell_size": 0.002}, "cell_size: .* limit of 5,000,000 states. Raise"),
        (room(2000, 2000, resolution=2.0), {"cell_size": 5.0}, "map: .* Crop the map"),
        (room(3, 3), {"stops": [(1, 1)] * 1001}, "task: .* limit of 1,000 stops"),
        (room(3, 3), {"radius": 22.0}, "robot.radius: .* fits nowhere .* in metres"),
        (room(3, 3, (0, 0, 3, 3)), {}, "fits nowhere"),
    ],
)
def test_floors_that_cannot_be_cut_are_refused(grid, changes, message):
    with pytest.raises(InputError, match=f"floor.scenario.yaml: .*{message}"):
        cut_cells(scenario_on(grid, **changes))
