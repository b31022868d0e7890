from dataclasses import replace

import numpy as np
import pytest
from floors import box, room, scenario_on
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from PIL import Image

from clmdp_ros.export.pictures import draw_comparison, draw_map, draw_policy, draw_track
from clmdp_ros.floor.planning import plan
from clmdp_ros.scenario.bundled import WAREHOUSE, bundled_file
from clmdp_ros.scenario.occupancy import UNKNOWN
from clmdp_ros.scenario.scenario import ContextRule, Objective, Zone
from clmdp_ros.scenario.scenario_file import load_scenario


@pytest.fixture(scope="module")
def warehouse():
    scenario = load_scenario(bundled_file(WAREHOUSE))
    return scenario, plan(scenario).policy


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Draw a picture for real, and return the figure that was saved."""
    figures, save = [], Figure.savefig

    def keep_and_save(figure, *args, **options):
        figures.append(figure)
        save(figure, *args, **options)

    def draw(function, *args):
        function(*args, tmp_path / "picture.png")
        with Image.open(tmp_path / "picture.png") as image:
            assert 200 < min(image.size) <= max(image.size) < 4500
        return figures.pop()

    monkeypatch.setattr(Figure, "savefig", keep_and_save)
    return draw


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def has_line(panel, points):
    return any(np.array_equal(line.get_xydata(), points) for line in panel.lines)


def has_route(panel, corners):
    """Whether a line passes through all of the corners."""
    drawn = ({*map(tuple, line.get_xydata())} for line in panel.lines)
    return any({*map(tuple, corners)} <= points for points in drawn)


def arrows(panel):
    quivers = [each for each in panel.collections if isinstance(each, Quiver)]
    return np.concatenate([np.column_stack([q.X, q.Y, q.U, q.V]) for q in quivers])


def test_the_policy_shows_each_stage_with_its_moves_changes_and_route(warehouse, drawn):
    scenario, policy = warehouse
    figure, points = drawn(draw_policy, scenario, policy), policy.cells.points
    for stage, (panel, route) in enumerate(zip(figure.axes, policy.lines, strict=True)):
        assert (panel.get_xlim(), panel.get_ylim()) == ((0, 12), (0, 8))
        assert has_route(panel, route)
        assert has_line(panel, points[policy.changed[stage]])
        shown = arrows(panel)
        assert len(shown) == len(points) - 1
        step = points[policy.next_cell[stage, policy.cells.locate_all(shown[:, :2])]] - shown[:, :2]
        assert np.arctan2(*shown[:, 2:].T) == pytest.approx(np.arctan2(*step.T))
    for name in (*scenario.zones, *policy.contexts, "resolver"):
        assert any(name in label for label in legend(figure))


def test_arrows_are_thinned_out_and_thin_walls_kept_on_a_large_floor(drawn):
    grid = room(110, 20, (50, 0, 50.05, 18))
    scenario = scenario_on(grid, (1, 1), [(100, 1)])
    (panel,) = drawn(draw_policy, scenario, plan(scenario, "task-only").policy).axes
    assert 100 < len(arrows(panel)) < 1000
    assert panel.images[0].get_array()[10, :, 3].any()


def test_the_map_is_cropped_to_what_was_explored(drawn):
    grid = room(20, 20, origin=(-10, -10))
    grid.values[:, :180] = grid.values[240:] = UNKNOWN
    (panel,) = drawn(draw_map, scenario_on(grid)).axes
    assert [*panel.get_xlim(), *panel.get_ylim()] == pytest.approx([-1.3, 10, -10, 2.3])


@pytest.mark.parametrize("length", [0, 1, 50])
def test_a_track_is_drawn_over_the_planned_route(warehouse, drawn, length):
    scenario, policy = warehouse
    track = np.linspace((2, 1), (9, 3), length)
    (panel,) = drawn(draw_track, scenario, policy, track).axes
    assert has_line(panel, track)
    assert all(has_line(panel, line) for line in policy.lines)


def test_a_zone_is_named_inside_itself_if_there_is_room(drawn):
    zones = {
        "drawn": box(0.5, 0.5, 2, 2),
        "painted": Zone(mask=room(5, 3, (3, 1, 4.5, 2.5))),
        "sliver": box(2.4, 0.5, 2.45, 2.5),
    }
    (panel,) = drawn(draw_map, scenario_on(room(5, 3), (1, 1), [(4, 1)], zones=zones)).axes
    places = {text.get_text(): text.xy for text in panel.texts}
    assert places["drawn"] == pytest.approx((1.25, 1.95), abs=0.1)
    assert places["painted"] == pytest.approx((3.75, 2.45), abs=0.1)
    assert "sliver" not in places


def test_a_comparison_shows_where_a_method_is_stuck(warehouse, drawn):
    scenario, policy = warehouse
    route = policy.routes()[0]
    lines = (policy.cells.points[route[:6]], np.empty((0, 2)))
    circling = replace(policy, method="circling", expected=(np.inf,) * 3, lines=lines)
    figure = drawn(draw_comparison, scenario, [policy, circling])
    titles = [panel.get_title("left") for panel in figure.axes]
    assert titles[0].startswith(f"guaranteed\n{policy.route_costs()[0]:.1f} m: time ")
    assert titles[1] == "circling\nmay never arrive"
    assert has_line(figure.axes[1], policy.cells.points[route[5:6]])


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_and_every_kind_of_zone_is_drawn(drawn):
    formula, hidden = r"$\nonsense{$", "_hidden\x01倉庫"
    scenario = scenario_on(
        room(5, 3),
        (1, 1),
        [(4, 1)],
        zones={
            formula: box(1, 1, 3, 2, one_way=-np.pi / 2),
            hidden: Zone(mask=room(5, 3, (3, 2, 4, 3)), keep_out=True),
        },
        objectives=(Objective(formula, 1.0),),
        contexts=(ContextRule(hidden, (formula,)),),
    )
    policy = plan(scenario).policy
    assert legend(drawn(draw_policy, scenario, policy))[:2] == [
        r"zone \$\nonsense{\$, one way to the south",
        "zone _hidden 倉庫, keep out",
    ]
    assert r"\$\nonsense" in drawn(draw_comparison, scenario, [policy]).axes[0].get_title("left")
