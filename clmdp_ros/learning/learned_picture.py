"""A picture of learned contexts, of how sure they are, and of where the demonstrations went."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.export.canvas import CELLS, INK, ROUTES, Canvas
from clmdp_ros.export.colours import NEUTRAL, Colour, context_colour
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.learning.features import Features
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.learning.learner import Learned

_BANDS = ("under 70%", "70 to 95%", "over 95%")
_BORDERS = (0.7, 0.95)
_SIDES = (0.4, 0.6, 0.8)  # Of each band's squares, in cells.


def draw_learned(
    model: FloorModel, learned: Learned, demonstrations: Demonstrations, path: str | Path
) -> None:
    """One panel a load. Colour is the context, size is the confidence, and a guess is hollow."""
    scenario, features = model.scenario, Features(model)
    loads, examples = np.unique(features.load_of[~model.clmdp.goal], return_index=True)
    titles = [f"Learned contexts {features.load_text(row)}" for row in features.rows[examples]]
    canvas = Canvas(scenario, titles)
    commonest = np.bincount(learned.context_of[~model.clmdp.goal]).argmax()
    colours = [
        NEUTRAL if rank == commonest else context_colour(rank)
        for rank in range(len(scenario.contexts))
    ]
    for load, panel in zip(loads, canvas.panels, strict=True):
        shown = np.flatnonzero((features.load_of == load) & ~model.clmdp.goal)
        _, once = np.unique(model.cell_of[shown], return_index=True)
        _draw_cells(panel, canvas.scale, model, learned, shown[once], colours)
        steps = features.load_of[demonstrations.states] == load
        lines = _lines(model, demonstrations.states[steps], demonstrations.actions[steps])
        panel.plot(*lines.T, color=INK, linewidth=1, zorder=ROUTES)
        canvas.draw_places(panel)

    for rule, colour in zip(scenario.contexts, colours, strict=True):
        canvas.key(f"context {rule.name}", Patch(color=colour))
    square: dict[str, Any] = {"marker": "s", "linestyle": "", "color": NEUTRAL}
    for band, side in zip(_BANDS, _SIDES, strict=True):
        canvas.key(f"confidence {band}", markersize=12 * side, **square)
    canvas.key("a guess: another context fits as well", markersize=10, mfc="none", **square)
    canvas.key("demonstrated move, as intended", color=INK, linewidth=1)
    canvas.save(path)


def _draw_cells(
    panel: Axes,
    scale: float,
    model: FloorModel,
    learned: Learned,
    states: IntArray,
    colours: list[Colour],
) -> None:
    cell = scale * model.cells.cell_size
    side = cell * np.take(_SIDES, np.digitize(learned.confidence[states], _BORDERS))
    edge: Any = np.array(colours)[learned.context_of[states]]
    # The commonest context is pale, or it would look like an obstacle.
    fill = np.where((edge == NEUTRAL).all(axis=1), 0.25, 0.8)
    x, y = model.cells.points[model.cell_of[states]].T
    panel.scatter(
        x,
        y,
        s=side**2,
        marker="s",
        facecolors=np.column_stack([edge, np.where(learned.guessed[states], 0.0, fill)]),
        edgecolors=edge,
        linewidths=min(1.0, cell / 10),
        zorder=CELLS,
    )


def _lines(model: FloorModel, states: IntArray, actions: IntArray) -> FloatArray:
    """Each distinct step's two ends, with NaN to lift the pen after them."""
    ends = np.unique(np.column_stack([states, model.clmdp.successors[states, actions, 0]]), axis=0)
    points = model.cells.points[model.cell_of[ends]]
    return np.pad(points, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
