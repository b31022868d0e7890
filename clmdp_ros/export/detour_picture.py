"""How each objective falls as the detour grows, with the route at each step."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from clmdp_ros.export.canvas import INK, Canvas, as_text
from clmdp_ros.export.colours import stage_colour
from clmdp_ros.export.pictures import draw_lines
from clmdp_ros.floor.detour import Drive
from clmdp_ros.scenario.scenario import Scenario

_MOST_ROUTES, _MOST_CHARTS = 6, 4
_CHART_INCHES = 2.0


def draw_detours(
    scenario: Scenario, task: int, steps: Sequence[tuple[float, Drive]], path: str | Path
) -> None:
    """A chart for each objective but the `task`'s, above a panel for each of the largest steps."""
    names = [objective.name for objective in scenario.objectives]
    costs = np.array([drive.costs for _, drive in steps])
    harms = [each for each in range(len(names)) if each != task and costs[:, each].any()]
    shown = dict(zip(_largest_steps(costs[:, harms]), "ABCDEF", strict=False))
    titles = [
        f"{letter}. detour: {steps[step][0]:.0%}\n{steps[step][1].metres:.1f} m"
        + "".join(f", {names[harm]} {costs[step, harm]:.1f}" for harm in harms)
        for step, letter in shown.items()
    ]
    canvas = Canvas(scenario, titles)
    for panel, step in zip(canvas.panels, shown, strict=True):
        draw_lines(canvas, panel, scenario.task, steps[step][1].lines)
        canvas.draw_places(panel)

    figure, charted = canvas.panels[0].figure, harms[:_MOST_CHARTS]
    width, height = np.array(figure.bbox.size) / figure.dpi
    percent = [100 * detour for detour, _ in steps]
    for index, harm in enumerate(charted):
        left, share = 0.6 / width + index / len(charted), 1 / len(charted) - 0.7 / width
        chart = figure.add_axes((left, 1 + 0.7 / height, share, _CHART_INCHES / height))
        _draw_chart(chart, names[harm], percent, costs[:, harm].tolist(), shown, scenario.detour)
    canvas.save(path)


def _largest_steps(harms: np.ndarray) -> list[int]:
    """The first, the last, and those between at which the harms change most."""
    change = np.abs(np.diff(harms, axis=0) / harms.max(axis=0)).sum(axis=1)
    ranked = dict.fromkeys([0, len(harms) - 1, *(1 + np.argsort(-change)).tolist()])
    return sorted(list(ranked)[:_MOST_ROUTES])


def _draw_chart(
    chart: Axes,
    name: str,
    percent: list[float],
    costs: list[float],
    letters: dict[int, str],
    detour: float | None,
) -> None:
    end = 1.15 * max(percent[-1], 100 * (detour or 0), 10)
    chart.step([*percent, end], [*costs, costs[-1]], where="post", color=stage_colour(0), lw=2.2)
    for step, letter in letters.items():
        at = (percent[step], costs[step])
        chart.plot(*at, "o", color=INK, ms=5, clip_on=False)
        chart.annotate(letter, at, xytext=(5, 5), textcoords="offset points", weight="bold")
    if detour is not None:
        chart.axvline(100 * detour, color=INK, ls=":", lw=1, label="the scenario's detour")
        chart.legend(frameon=False, fontsize=9)
    chart.set(xlim=(0, end), ylim=(-0.04 * max(costs), 1.2 * max(costs)), xlabel="detour (%)")
    chart.set_title(f"{as_text(name)} along the route", loc="left", color=INK, fontsize=11)
    chart.spines[["top", "right"]].set_visible(False)
