"""Results go to standard output; notes and progress go to standard error."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence


def report(args: argparse.Namespace, result: Mapping[str, object], text: str) -> None:
    """Print a command's result: as one JSON object under --json, and otherwise as `text`."""
    print(json.dumps(_plain(result), allow_nan=False) if args.json else text)


def note(message: str) -> None:
    print(message, file=sys.stderr)


def table(rows: Sequence[Sequence[object]]) -> str:
    """Rows of aligned columns."""
    cells = [
        [f"{each:.2f}" if isinstance(each, float) else str(each) for each in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _plain(value: object) -> object:
    """Python's own types in place of numpy's, and None for the numbers that JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
