"""Read the paper's text grids: one letter a cell, in files named <domain><n>.txt."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.text import read_text
from clmdp_ros.study.domains import DOMAINS, Domain

PICK_UP = "B"
DROP_OFF = "G"
MAX_CELLS = 40_000
BUNDLED_GRIDS = Path(__file__).with_name("grids")

_MAX_BYTES = 1_000_000
_FILE_NAME = re.compile(rf"({'|'.join(DOMAINS)})[-_ ]?\d*\.txt", re.IGNORECASE)
_NAMING = f"<domain><n>.txt, where the domain is one of {', '.join(DOMAINS)}"


@dataclass(frozen=True, eq=False)
class Grid:
    """An instance of a domain. `letters` has the shape (rows, columns)."""

    name: str
    domain: Domain
    letters: np.ndarray


def read_grids(folder: Path) -> list[Grid]:
    """Read every grid in a folder, in the order of the names."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be listed ({error.strerror}). Name the folder that holds the grids"
        ) from error
    texts = [path for path in paths if path.suffix.lower() == ".txt" and path.name[0] != "."]
    named = [path for path in texts if _FILE_NAME.fullmatch(path.name)]
    if not named:
        raise InputError(f"{folder}: holds no grid. Name each one {_NAMING}")
    for path in texts:
        if path not in named:
            warnings.warn(f"{path}: left out. Name a grid {_NAMING}", InputWarning, stacklevel=2)
    return [read_grid(path) for path in named]


def read_grid(path: Path) -> Grid:
    """Read a grid of the domain that the file is named after."""
    named = _FILE_NAME.fullmatch(path.name)
    if not named:
        raise InputError(f"{path}: the name gives no domain. Name the file {_NAMING}")
    domain = DOMAINS[named[1].lower()]
    letters = parse_letters(read_text(path, _MAX_BYTES), domain, str(path))
    return Grid(path.stem, domain, letters)


def parse_letters(text: str, domain: Domain, source: str) -> np.ndarray:
    """The letters of a grid's text. Case, blanks and empty lines do not matter."""
    lines = ("".join(line.split()).upper() for line in text.splitlines())
    rows = {number: row for number, row in enumerate(lines, start=1) if row}
    if sum(map(len, rows.values())) > MAX_CELLS:
        raise InputError(f"{source}: more than {MAX_CELLS:,} cells. Use a smaller grid")
    known = [domain.plain_letter, *(each.letter for each in domain.features), PICK_UP, DROP_OFF]
    width = len(next(iter(rows.values()), ""))
    for number, row in rows.items():
        unknown = [letter for letter in row if letter not in known]
        if unknown:
            raise InputError(
                f"{source}: line {number}: {unknown[0]!r} is no letter of the {domain.name} "
                f"domain. Use {' '.join(known)}"
            )
        if len(row) != width:
            raise InputError(
                f"{source}: line {number} has {len(row)} cells and the first row has {width}. "
                "Make all rows equally long"
            )
    for letter, role in ((PICK_UP, "pick-up"), (DROP_OFF, "drop-off")):
        if not any(letter in row for row in rows.values()):
            raise InputError(f"{source}: no {role}. Mark a cell with {letter}")
    return np.array([list(row) for row in rows.values()])
