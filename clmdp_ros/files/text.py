"""Text, numbers and tables as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import difflib
import io
import json
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.errors import InputError

MAX_MAGNITUDE = 1e12
MAX_TABLE_BYTES = 100_000_000
UNDECODED = "\N{REPLACEMENT CHARACTER}"

_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TITLE_LINES = 50


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unless it is longer than `limit` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {why_no_file(path)}")
        if path.stat().st_size > limit:
            raise InputError(
                f"{path}: is larger than the limit of {limit / 1e6:g} MB. Is it the right file?"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def why_no_file(path: Path) -> str:
    """Say what is at `path` in place of a file, with the name that was probably meant."""
    if os.path.exists(path):
        return "is a folder or a device. Name an ordinary file"
    try:
        meant = closest(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        meant = None
    return f"no such file. Did you mean {meant!r}?" if meant else "no such file. Check the path"


def read_text(path: Path, limit: int) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. Other bytes become UNDECODED, harmless in a comment."""
    content = read_bytes(path, limit)
    # JSON's rule fits any text that starts in ASCII: a byte-order mark, or else the zero bytes.
    text = codecs.decode(content, json.detect_encoding(content), errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Is it the right file?")
    return tidied(text)


def tidied(text: str) -> str:
    """With one kind of line end, and without the unseen marks that editors leave."""
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")


def folded(word: str) -> str:
    """The form in which two spellings of a key or a name are compared."""
    return unicodedata.normalize("NFKC", word).strip().casefold()


def closest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    spelling = {folded(choice): choice for choice in choices}
    matches = difflib.get_close_matches(folded(word)[:100], spelling, n=1, cutoff=likeness)
    return spelling[matches[0]] if matches else None


def quoted(text: str) -> str:
    """A user's text, cut to fit into a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """Read a finite number, or raise a ValueError that says why not.

    decimal_comma: the file is known to use one, so that 1,250 is not ambiguous.
    """
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if not decimal_comma and _THOUSANDS.fullmatch(plain):
        raise ValueError(
            f"{quoted(text)} is ambiguous. "
            f"Write {plain.replace(',', '.')} or {plain.replace(',', '')}"
        )
    plain = plain.replace(",", ".")
    if not _DECIMAL.fullmatch(plain):
        raise ValueError(f"{quoted(text)} is not a finite number. Write one such as 0.5, no unit")
    if abs(float(plain)) > MAX_MAGNITUDE:
        raise ValueError(f"{quoted(text)} is too large. Keep it within {MAX_MAGNITUDE:g}")
    return float(plain)


def is_number(text: str) -> bool:
    """Whether the text is meant as a number, though `parse_number` may still refuse it."""
    return bool(_DECIMAL.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")))


def parse_share(text: str, most: float = math.inf) -> float:
    """Read 25% or 0.25, or raise a ValueError that says why not."""
    bare = unicodedata.normalize("NFKC", text).strip().removesuffix("%")
    if not is_number(bare):
        raise ValueError(f"{quoted(text)} is not a share. Write one such as 25% or 0.25")
    share = parse_number(bare) / (100 if is_percentage(text) else 1)
    if share < 0:
        raise ValueError(f"{quoted(text)} is negative. Write a share such as 25% or 0.25")
    if share > most:
        cure = "Give less" if is_percentage(text) else f"For per cent, write {share:g}%"
        raise ValueError(f"{quoted(text)} is more than {most:.0%}. {cure}")
    return share


def is_percentage(text: str) -> bool:
    return folded(text).endswith("%")


@dataclass(frozen=True)
class Table:
    """The rows of a CSV file. `columns` is keyed by the `folded` header; `lines` counts from 1."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    decimal_comma: bool

    def __contains__(self, column: str) -> bool:
        return folded(column) in self.columns

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {column}: {message}")

    def texts(self, column: str) -> list[str]:
        cells = self.columns[folded(column)]
        for row, cell in enumerate(cells):
            if UNDECODED in cell:
                raise self.error(row, column, "is not valid UTF-8. Save the file as UTF-8")
        return cells

    def numbers(self, column: str, allow_empty: bool = False) -> FloatArray:
        """The column as finite numbers. Empty cells are NaN if they are allowed."""
        numbers = np.full(len(self.lines), math.nan)
        for row, cell in enumerate(self.texts(column)):
            if cell or not allow_empty:
                try:
                    numbers[row] = parse_number(cell, self.decimal_comma)
                except ValueError as error:
                    raise self.error(row, column, str(error)) from None
        return numbers


def read_table(path: str | Path, required_columns: Sequence[str]) -> Table:
    """Read CSV whose header is the first row that names all of the required columns."""
    path = Path(path)
    lines = io.StringIO(read_text(path, MAX_TABLE_BYTES)).readlines()
    start, delimiter = _find_header(path, lines, required_columns)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start + reader.line_num}: {error}. Check the quotation marks"
        ) from None
    header = [folded(name) for name in rows[0][1]]
    width = max(index for index, name in enumerate(header) if name) + 1
    if doubled := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: the column {quoted(doubled[0])} appears twice. Remove one")
    body = [(line, row) for line, row in rows[1:] if any(row) and row != rows[0][1]]
    for line, row in body:
        if len(row) < width or any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: has {len(row)} values under {width} columns. Complete or "
                "remove the row; decimal commas need semicolons between the values"
            )
    columns = {name: [row[index] for _, row in body] for index, name in enumerate(header) if name}
    return Table(path, columns, [line for line, _ in body], decimal_comma=delimiter != ",")


def _find_header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str]:
    """The header's line, counted from 0, and its delimiter."""
    missing = list(required)
    for start, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ",;\t|":
            names = {folded(name).strip('" ') for name in line.split(delimiter)}
            absent = [column for column in required if folded(column) not in names]
            if not absent:
                return start, delimiter
            missing = min(missing, absent, key=len)
    raise InputError(
        f"{path}: has no column {missing[0]!r}. It needs a header row with {', '.join(required)}"
    )
