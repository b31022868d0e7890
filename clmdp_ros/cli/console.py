"""Results go to standard output; notes and progress go to standard error."""

import argparse
import json
import math
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

FIRST_PROGRESS_SECONDS = 2.0
PROGRESS_SECONDS = 10.0


def report(args: argparse.Namespace, result: Mapping[str, object], text: str) -> None:
    """Print a command's result: as one JSON object under --json, and otherwise as `text`."""
    print(json.dumps(_plain(result), allow_nan=False) if args.json else text)


def note(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """Say now and then that the block is still at work. A quick block says nothing."""
    began, done = time.monotonic(), threading.Event()

    def remind() -> None:
        pause = FIRST_PROGRESS_SECONDS
        while not done.wait(pause):
            note(f"{activity} ... {time.monotonic() - began:.0f} s")
            pause = PROGRESS_SECONDS

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()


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
