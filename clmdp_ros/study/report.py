"""The study's table and its two charts."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clmdp_ros.files.output import all_or_nothing, atomic_path, atomic_write
from clmdp_ros.study.benchmark import Result
from clmdp_ros.study.contenders import CONTENDERS

TABLE = "table.csv"

_ROW_NAMES = {
    each.label: each.name if each.label == each.name else f"{each.name} {each.label}"
    for each in CONTENDERS
}
_COLOURS = "Blues"
_BAR_COLOUR = "#3b7dbd"


def write_report(results: Sequence[Result], folder: Path) -> list[Path]:
    """Write all three files or none, and return their paths."""
    table, heat_map, worst = (
        folder / name for name in (TABLE, "objectives.png", "worst_objective.png")
    )
    with all_or_nothing():
        atomic_write(table, _csv(results))
        for path, figure in ((heat_map, _heat_map(results)), (worst, _worst_chart(results))):
            with atomic_path(path) as draft:
                figure.savefig(draft, dpi=90)
    return [table, heat_map, worst]


def _csv(results: Sequence[Result]) -> str:
    """The domains name their objectives differently, so the columns take the paper's numbers."""
    rows = [asdict(result) for result in results]
    for row in rows:
        values = row.pop("values").values()
        row.update({f"o{number}": value for number, value in enumerate(values, start=1)})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(f"{each:.4f}" if isinstance(each, float) else each for each in row.values())
    return text.getvalue()


def _heat_map(results: Sequence[Result]) -> Figure:
    figure = _figure("Normalised value of each objective: darker is better")
    for axes, rows in _panels(figure, results):
        values = np.array([list(row.values.values()) for row in rows])
        axes.imshow(values, cmap=_COLOURS, vmin=0, vmax=1, aspect="auto")
        names = [f"o{number}\n{name}" for number, name in enumerate(rows[0].values, start=1)]
        axes.set_xticks(range(len(names)), names)
        for (line, column), value in np.ndenumerate(values):
            colour = "white" if value > 0.6 else "black"
            axes.text(column, line, f"{value:.2f}", ha="center", va="center", color=colour)
    return figure


def _worst_chart(results: Sequence[Result]) -> Figure:
    figure = _figure("Normalised value of the worst objective: longer is better")
    for axes, rows in _panels(figure, results):
        bars = axes.barh(range(len(rows)), [row.worst_value for row in rows], color=_BAR_COLOUR)
        axes.bar_label(bars, fmt="%.2f", padding=2)
        axes.set(xlim=(0, 1.2), xticks=(0, 0.5, 1), ylim=(len(rows) - 0.5, -0.5))
    return figure


def _figure(title: str) -> Figure:
    figure = Figure(figsize=(10, 4), constrained_layout=True)
    figure.suptitle(title)
    return figure


def _panels(figure: Figure, results: Sequence[Result]) -> Iterator[tuple[Axes, list[Result]]]:
    """A panel for each domain, with a line for each method."""
    domains = list(dict.fromkeys(result.domain for result in results))
    panels = figure.subplots(1, len(domains), sharey=True, squeeze=False)[0]
    for axes, domain in zip(panels, domains, strict=True):
        rows = [result for result in results if result.domain == domain]
        axes.set_title(domain)
        axes.set_yticks(range(len(rows)), [_ROW_NAMES[row.method] for row in rows])
        yield axes, rows
