"""What all pictures of a floor share: panels with the map and zones, a legend, and saving."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from scipy import ndimage

from clmdp_ros.arrays import FloatArray
from clmdp_ros.export.colours import Colour, zone_colour
from clmdp_ros.files.output import atomic_path
from clmdp_ros.floor.cells import compass_words
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Scenario, Zone
from clmdp_ros.scenario.zones import contains

INK = "#22272e"
# Layers, from the bottom up.
ZONES, WALLS, CELLS, ROUTES, PLACES = range(1, 6)

_DPI = 130
# The kinds of ground. Where the map is shrunk, a later one hides an earlier one.
_GROUND = (
    (255, 255, 255, 0),
    (120, 132, 150, 80),
    (176, 128, 72, 125),
    (58, 66, 77, 255),
)
_UNKNOWN, _DOUBTFUL, _WALL = 1, 2, 3
_GROUND_KEYS = {_UNKNOWN: "unknown space", _DOUBTFUL: "doubtful: grey that reads as floor"}
_STOP_MARKERS = {"pick": "^", "drop": "v", "visit": "D"}
_MOST_KEYS, _MOST_HEADS = 40, 200
_LABEL_STEP = 3  # Typographic points between the places that are tried for a zone's name.
_HALO = [withStroke(linewidth=3, foreground="white")]


def as_text(name: str) -> str:
    """A user's name, on one short line, such that matplotlib does not read it as a formula."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return (name if len(name) <= 120 else name[:119] + "…").replace("$", r"\$")


class Canvas:
    """A figure with one panel of the floor for each title, in metres.

    panels: the axes to draw on.
    scale: typographic points a metre, for sizing marks to the cells.
    """

    def __init__(self, scenario: Scenario, titles: Sequence[str]) -> None:
        self._scenario = scenario
        self._keys: dict[str, Artist] = {}
        kinds, self._extent = _ground(scenario)
        image = np.array(_GROUND, dtype=np.uint8)[kinds]
        left, right, bottom, top = self._extent
        rows, columns, width, height = _layout(len(titles), right - left, top - bottom)
        self.scale = 72 * width / (right - left)
        self._figure = Figure((columns * (width + 0.7), rows * (height + 1.1)), dpi=_DPI)
        self.panels: list[Axes] = []
        full_width, full_height = self._figure.get_size_inches()
        for index, title in enumerate(titles):
            row, column = divmod(index, columns)
            x, y = column * (width + 0.7) + 0.6, (rows - 1 - row) * (height + 1.1) + 0.55
            panel = self._figure.add_axes(
                (x / full_width, y / full_height, width / full_width, height / full_height)
            )
            panel.imshow(image, extent=self._extent, origin="lower", zorder=WALLS)
            _dress(panel, title, int(12 * max(width, 3)))
            for number, (name, zone) in enumerate(scenario.zones.items()):
                self._draw_zone(panel, name, zone, zone_colour(number))
            self.panels.append(panel)
        for kind, label in _GROUND_KEYS.items():
            if (kinds == kind).any():
                self.key(label, Patch(facecolor=f"#{bytes(_GROUND[kind]).hex()}"))

    def key(self, label: str, handle: Artist | None = None, **line_style: Any) -> None:
        """Add an entry to the legend, once: a handle, or else a line or marker in some style."""
        self._keys.setdefault(label, handle or Line2D([], [], **line_style))

    def draw_route(
        self,
        panel: Axes,
        points: FloatArray,
        colour: Colour | str,
        label: str,
        dashed: bool = False,
    ) -> None:
        """A bold line with arrowheads along it. A dashed one lets a route beneath it show."""
        style: dict[str, Any] = {"color": colour, "lw": 2.8, "ls": (0, (2, 1)) if dashed else "-"}
        halo = [] if dashed else [withStroke(linewidth=5, foreground="white")]
        panel.plot(*points.T, zorder=ROUTES, path_effects=halo, **style)
        self.key(label, **style)
        # Measured on a coarser line, so that a jittery track's heads follow its course.
        coarse = points[_spaced(points, 9 / self.scale)]
        middles, steps = (coarse[1:-2] + coarse[2:-1]) / 2, coarse[2:-1] - coarse[1:-2]
        for index in _spaced(middles, 80 / self.scale)[:_MOST_HEADS]:
            head = _arrowhead(math.atan2(steps[index, 1], steps[index, 0]))
            panel.plot(*middles[index], marker=head, color=colour, ms=13, mew=0, zorder=ROUTES)

    def draw_places(self, panel: Axes, which: Sequence[int] | None = None) -> None:
        """Mark the start, which is place 0, and the stops, which are places 1 and up."""
        task = self._scenario.task
        places = [("start", self._scenario.start[:2], "o")]
        for number, stop in enumerate(task, start=1):
            name = f"{number}. {stop.action}" if len(task) > 2 else stop.action
            places.append((name, stop.at, _STOP_MARKERS[stop.action]))
        chosen = places if which is None else [places[index] for index in which]
        for at in dict.fromkeys(at for _, at, _ in chosen):
            names, _, markers = zip(*(place for place in chosen if place[1] == at), strict=True)
            panel.plot(*at, marker=markers[-1], color=INK, mec="white", ms=12, zorder=PLACES)
            panel.annotate(
                textwrap.shorten(", ".join(names), 40, placeholder=" …"),
                at,
                xytext=(0, -10),
                textcoords="offset points",
                ha="center",
                va="top",
                color=INK,
                weight="bold",
                path_effects=_HALO,
                zorder=PLACES,
            )

    def mark_stuck(self, panel: Axes, point: FloatArray) -> None:
        """Mark where a route fails to go on."""
        style: dict[str, Any] = {"marker": "X", "color": "#d7191c", "mec": "white", "ms": 14}
        panel.plot(*point, zorder=PLACES, **style)
        self.key("stuck, unless it slips", linestyle="", **style)

    def save(self, path: str | Path) -> None:
        """Add the legend and write the picture, atomically, in the format of the path's suffix."""
        for panel in self.panels:
            panel.set(xlim=self._extent[:2], ylim=self._extent[2:])
        if self._keys:
            self._draw_legend()
        with atomic_path(path) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            # Asking savefig for a tight box would draw everything twice.
            box = self._figure.get_tightbbox(FigureCanvasAgg(self._figure).get_renderer())
            self._figure.savefig(draft, dpi=_DPI, bbox_inches=box.padded(0.15))

    def _draw_legend(self) -> None:
        labels = [as_text(label) for label in self._keys][-_MOST_KEYS:]
        column_inches = 0.7 + 0.072 * max(map(len, labels))
        legend = self._figure.legend(
            list(self._keys.values())[-_MOST_KEYS:],
            ["key"] * len(labels),
            title=f"{len(labels)} of {len(self._keys)} keys" * (len(self._keys) > _MOST_KEYS),
            loc="upper center",
            bbox_to_anchor=(0.51, 0),
            ncol=max(1, int(self._figure.get_figwidth() / column_inches)),
            frameon=False,
            labelcolor=INK,
        )
        # Set afterwards, since a legend drops the labels that begin with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def _draw_zone(self, panel: Axes, name: str, zone: Zone, colour: Colour) -> None:
        hatch = "xxx" if zone.keep_out else None
        style: dict[str, Any] = {"fc": (*colour, 0.25), "ec": colour, "hatch": hatch}
        for corners in zone.polygons:
            panel.add_artist(Polygon(corners, zorder=ZONES, **style))
        if zone.mask is not None:
            self._draw_mask(panel, zone, colour)
        self._label_zone(panel, name, zone, colour)
        if zone.one_way is not None:
            places = np.dstack(self._sample_grid(17))
            x, y = places[contains(zone, places)].T
            arrow = _arrowhead(zone.one_way)
            panel.plot(x, y, ls="", marker=arrow, color=colour, ms=9, mew=0, zorder=ZONES)
        notes = [", keep out"] * zone.keep_out
        if zone.one_way is not None:
            notes.append(f", one way to the {compass_words(zone.one_way)}")
        self.key(f"zone {name}{''.join(notes)}", Patch(**style))

    def _draw_mask(self, panel: Axes, zone: Zone, colour: Colour) -> None:
        inside = contains(replace(zone, polygons=()), np.dstack(self._sample_grid(1)))
        tint = np.zeros((*inside.shape, 4), dtype=np.float32)
        tint[inside] = (*colour, 0.25)
        bold = ~ndimage.binary_erosion(inside)
        if zone.keep_out:
            row, column = np.ogrid[: len(inside), : inside.shape[1]]
            bold |= ((row + column) % 7 == 0) | ((row - column) % 7 == 0)
        tint[inside & bold, 3] = 0.9
        panel.imshow(tint, extent=self._extent, origin="lower", zorder=ZONES)

    def _label_zone(self, panel: Axes, name: str, zone: Zone, colour: Colour) -> None:
        """Write the name as high up in the zone as there is room for it."""
        x, y = self._sample_grid(_LABEL_STEP)
        size = (16 // _LABEL_STEP, 6 * len(name) // _LABEL_STEP + 1)
        inside = contains(zone, np.dstack([x, y]))
        rows, columns = np.nonzero(ndimage.minimum_filter(inside, size, mode="constant"))
        if len(rows):
            top = columns[rows == rows[-1]]
            panel.annotate(
                as_text(name),
                (x[0, top[len(top) // 2]], y[rows[-1], 0]),
                ha="center",
                va="center",
                color=np.multiply(colour, 0.6),
                fontsize=9,
                style="italic",
                path_effects=_HALO,
                zorder=ROUTES - 0.1,
            )

    def _sample_grid(self, points_apart: float) -> Sequence[FloatArray]:
        left, right, bottom, top = self._extent
        step = points_apart / self.scale
        return np.meshgrid(
            np.arange(left + step / 2, right + step / 2, step),
            np.arange(bottom + step / 2, top + step / 2, step),
        )


def _arrowhead(heading: float) -> Outline:
    corners = np.array([1, -1 + 0.85j, -0.45, -1 - 0.85j, 1]) * np.exp(1j * heading)
    return Outline(np.column_stack([corners.real, corners.imag]), closed=True)


def _spaced(points: FloatArray, metres: float) -> list[int]:
    """The first point, and each that is so far from the one chosen before it."""
    chosen = [0][: len(points)]
    for index, point in enumerate(points):
        if math.dist(point, points[chosen[-1]]) >= metres:
            chosen.append(index)
    return chosen


def _ground(scenario: Scenario) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """The kinds of ground on the explored part of the map, shrunk without losing thin walls."""
    grid = scenario.map
    known = (grid.values != UNKNOWN) | scenario.allow_unknown
    if grid.doubt and scenario.grey_is_unknown:
        known &= ~grid.doubt.pixels
    spans = []
    for axis in (1, 0):
        used = np.flatnonzero(known.any(axis=axis) | ~known.any())
        spans.append(slice(max(used[0] - 6, 0), used[-1] + 7))
    values = grid.values[tuple(spans)]
    left, bottom = grid.origin + np.array([spans[1].start, spans[0].start]) * grid.resolution
    height, width = np.array(values.shape) * grid.resolution
    kinds = (values == UNKNOWN).astype(np.uint8)
    if grid.doubt:
        kinds[grid.doubt.pixels[tuple(spans)]] = _DOUBTFUL
    kinds[values == OCCUPIED] = _WALL
    block = math.ceil(max(values.shape) / 1000)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], block), axis=axis)
    return kinds, (left, left + width, bottom, bottom + height)


def _layout(count: int, width: float, height: float) -> tuple[int, int, float, float]:
    """Rows, columns, and a panel's width and height in inches, for a floor's size in metres."""
    shapes = [(math.ceil(count / columns), columns) for columns in range(1, count + 1)]
    rows, columns = min(
        shapes,
        key=lambda shape: (
            abs(math.log(shape[1] * width / (shape[0] * height) / 1.9))
            + (shape[0] * shape[1] - count) / 2
        ),
    )
    longest = 9.0 if count == 1 else min(9.0, 5.5 + max(width, height) / 15)
    inches = min(longest / max(width, height), 22 / (columns * width), 22 / (rows * height))
    return rows, columns, width * inches, height * inches


def _dress(panel: Axes, title: str, letters: int) -> None:
    lines = [part for line in title.split("\n") for part in textwrap.wrap(line, letters)]
    panel.set_title("\n".join(map(as_text, lines[:3])), loc="left", color=INK, fontsize=11)
    panel.set_xlabel("x (m)", color=INK)
    panel.set_ylabel("y (m)", color=INK)
    panel.ticklabel_format(style="plain", useOffset=False)
    panel.tick_params(colors=INK, labelsize=9)
    for spine in panel.spines.values():
        spine.set_color("#b8bec6")
