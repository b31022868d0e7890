"""Pictures of a map, a policy, a driven track, and several methods side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.export.canvas import CELLS, INK, Canvas
from clmdp_ros.export.colours import NEUTRAL, context_colour, stage_colour
from clmdp_ros.floor.cutting.cutter import SAME_PLACE
from clmdp_ros.floor.geometry.polylines import length, sampled
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.scenario import Scenario, Stop

_MOST_STAGES = 12
# Typographic points. Arrows closer than the first are thinned out to the second.
_CROWDED_ARROWS, _THINNED_ARROWS = 8, 14
_ARROW_KEY = [(-9, 1), (2, 1), (1, 5), (9, 0), (1, -5), (2, -1), (-9, -1), (-9, 1)]
_CHANGED = "#dccff5"


def draw_map(scenario: Scenario, path: str | Path) -> None:
    """The map, zones and stops on a fine grid, for reading off coordinates."""
    canvas = Canvas(scenario, [f"{scenario.map_path.name}, in metres in the map frame"])
    (panel,) = canvas.panels
    for axis, (low, high) in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
        ticks = max(2, int((high - low) * canvas.scale / 32))
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(AutoMinorLocator(2))
    panel.set_axisbelow(False)
    panel.grid(which="major", color=NEUTRAL, linewidth=0.6, alpha=0.7)
    panel.grid(which="minor", color=NEUTRAL, linewidth=0.3, alpha=0.4)
    panel.tick_params(which="both", top=True, right=True, labelright=True)
    canvas.draw_places(panel)
    canvas.save(path)


def draw_policy(scenario: Scenario, policy: Policy, path: str | Path) -> None:
    """A panel for each stage: the moves by context, the resolver's changes, and the route."""
    stages = range(min(len(policy.stops), _MOST_STAGES))
    canvas = Canvas(scenario, [_stage_title(policy, stage) for stage in stages])
    for stage, panel in enumerate(canvas.panels):
        _draw_moves(canvas, panel, scenario, policy, stage)
    for stage, panel in enumerate(canvas.panels):
        _draw_marked_cells(canvas, panel, policy, stage)
        _draw_line(canvas, panel, policy.stops, stage, policy.lines[stage])
        canvas.draw_places(panel, [stage, stage + 1])
    canvas.save(path)


def draw_track(scenario: Scenario, policy: Policy, track: FloatArray, path: str | Path) -> None:
    """The (n, 2) positions that a robot drove through, over the route that was planned."""
    track = np.asarray(track, dtype=np.float64).reshape(-1, 2)
    canvas = Canvas(scenario, [f"The track driven under the {policy.method} policy"])
    (panel,) = canvas.panels
    for stage, planned in enumerate(policy.lines):
        colour = stage_colour(stage)
        panel.plot(*planned.T, color=colour, linewidth=11, alpha=0.35, zorder=CELLS)
        canvas.key(f"planned {_route_label(policy.stops, stage)}", Patch(color=colour, alpha=0.35))
    canvas.draw_route(panel, track, INK, "driven")
    canvas.draw_places(panel)
    canvas.save(path)


def draw_comparison(scenario: Scenario, policies: Sequence[Policy], path: str | Path) -> None:
    """A panel for each policy, with its route and what that costs."""
    canvas = Canvas(scenario, [f"{each.method}\n{_costs_text(each)}" for each in policies])
    for panel, policy in zip(canvas.panels, policies, strict=True):
        draw_lines(canvas, panel, policy.stops, policy.lines)
        canvas.draw_places(panel)
    canvas.save(path)


def draw_lines(
    canvas: Canvas, panel: Axes, stops: Sequence[Stop], lines: Sequence[FloatArray]
) -> None:
    """All stages on one panel."""
    for stage, line in enumerate(lines):
        _draw_line(canvas, panel, stops, stage, line, dashed=stage % 2 == 1)


def _stage_title(policy: Policy, stage: int) -> str:
    load = "loaded" if policy.carrying[stage] else "empty"
    action = policy.stops[stage].action
    return f"Stage {stage}: {load}, to stop {stage + 1} of {len(policy.stops)} ({action})"


def _costs_text(policy: Policy) -> str:
    if not all(map(math.isfinite, policy.expected)):
        return "may never arrive"
    costs = zip(policy.objectives, policy.route_costs(), strict=True)
    return f"{sum(map(length, policy.lines)):.1f} m: " + ", ".join(f"{n} {c:.1f}" for n, c in costs)


def _route_label(stops: Sequence[Stop], stage: int) -> str:
    return f"route to stop {stage + 1} ({stops[stage].action})"


def _draw_line(
    canvas: Canvas,
    panel: Axes,
    stops: Sequence[Stop],
    stage: int,
    line: FloatArray,
    dashed: bool = False,
) -> None:
    if not len(line):
        return
    points = sampled(line, 3 / canvas.scale)  # The arrowheads stand on points.
    canvas.draw_route(panel, points, stage_colour(stage), _route_label(stops, stage), dashed)
    if math.dist(line[-1], stops[stage].at) > SAME_PLACE:
        canvas.mark_stuck(panel, line[-1])


def _draw_moves(
    canvas: Canvas, panel: Axes, scenario: Scenario, policy: Policy, stage: int
) -> None:
    cells, targets = policy.cells, policy.next_cell[stage]
    spacing = cells.cell_size
    moving = np.flatnonzero((targets != NO_MOVE) & (targets != np.arange(len(cells))))
    if spacing * canvas.scale < _CROWDED_ARROWS:
        spacing *= round(_THINNED_ARROWS / canvas.scale / spacing)
        moving = moving[_one_a_square((cells.points[moving] - cells.origin) / spacing)]
    for index, rule in enumerate(scenario.contexts):
        colour = context_colour(index) if rule.when else NEUTRAL
        label = f"move in context {rule.name}: {rule.order[0]} first"
        canvas.key(label, color=colour, linestyle="", marker=_ARROW_KEY, markersize=14, mew=0)
        shown = moving[policy.context_of[stage, moving] == index]
        if len(shown):
            steps = cells.points[targets[shown]] - cells.points[shown]
            size = min(0.66 * spacing, 20 / canvas.scale)
            panel.quiver(
                *cells.points[shown].T,
                *(steps * size / np.hypot(*steps.T).clip(1e-9)[:, None]).T,
                color=colour,
                units="xy",
                scale=1,
                width=size * (0.13 if rule.when else 0.085),
                headwidth=4,
                headlength=4,
                headaxislength=3.6,
                pivot="middle",
                zorder=CELLS + 0.5,
            )


def _one_a_square(positions: FloatArray) -> IntArray:
    """Of the positions in each unit square, one near its middle."""
    square, within = np.divmod(positions, 1)
    order = np.argsort(
        np.hypot(*(within - 0.45).T)
    )  # Off the middle, which four cells can tie for.
    _, first = np.unique(square[order] @ [1, 1e7], return_index=True)
    return order[first]


def _draw_marked_cells(canvas: Canvas, panel: Axes, policy: Policy, stage: int) -> None:
    disc = np.clip(0.85 * policy.cells.cell_size * canvas.scale, 1.5, 26)
    for label, marked, marker, size, colour in (
        ("move changed by the resolver", policy.changed[stage], "o", disc, _CHANGED),
        ("cut off from the task", policy.next_cell[stage] == NO_MOVE, "x", disc / 2, NEUTRAL),
    ):
        if marked.any():
            style: dict[str, Any] = {"linestyle": "", "marker": marker, "color": colour, "mew": 0.7}
            panel.plot(*policy.cells.points[marked].T, markersize=size, zorder=CELLS, **style)
            canvas.key(label, markersize=9, **style)
