"""The study's models, from a text or a file."""

from clmdp_ros.study.domains import WAREHOUSE
from clmdp_ros.study.grid import BUNDLED_GRIDS, Grid, parse_letters, read_grid
from clmdp_ros.study.model import build_grid_model


def from_text(text, domain=WAREHOUSE, **options):
    return build_grid_model(Grid("grid", domain, parse_letters(text, domain, "grid")), **options)


def bundled(name):
    return build_grid_model(read_grid(BUNDLED_GRIDS / f"{name}.txt"))
