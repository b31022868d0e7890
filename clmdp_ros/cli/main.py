"""The `clmdp` command: finds the subcommand, and turns what goes wrong into one message."""

import argparse
import functools
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from clmdp_ros.cli.console import note
from clmdp_ros.errors import InputError, InputWarning

# Each is a module of this package with add_arguments(parser) and run(args) -> exit code or None.
COMMANDS = {
    "init": "write a first scenario for a map, and draw the map with metre axes",
    "plan": "solve a scenario, and write the policy with a picture",
    "simulate": "follow the policy many times under slip",
    "explain": "say why the policy goes the way it does at a point",
    "compare": "show what each detour buys, and what other methods do",
    "send": "queue a task on a running robot, and follow it to its end",
    "infer": "learn the contexts from demonstrations",
    "export": "write a Gazebo world, a keep-out mask for Nav2 or a Storm model",
    "benchmark": "run the paper's study",
}

MISTAKE = 1
BAD_USAGE = 2
INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + signal.SIGPIPE
TERMINATED = 128 + signal.SIGTERM


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does, so that no draft is left behind."""


def _terminate(*_: object) -> NoReturn:
    raise _Terminated


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"error: {message}. See {self.prog} --help\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    on_sigterm = signal.signal(signal.SIGTERM, _terminate)
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (InputError, OSError) as error:
        note(f"error: {error}")
        return MISTAKE
    except MemoryError:
        note("error: out of memory. Raise the scenario's cell_size, or ask for less")
        return MISTAKE
    except KeyboardInterrupt as interrupt:
        note("interrupted")
        return TERMINATED if isinstance(interrupt, _Terminated) else INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)


def _run(argv: Sequence[str]) -> int:
    note_once = functools.cache(note)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: note_once(f"warning: {message}")
        try:
            args = _parse(argv)
            return args.run(args) or 0
        finally:
            print(end="", flush=True)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="clmdp", description="Plan context-dependent priorities on a Nav2 map.")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    chosen = next((word for word in argv if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported, which keeps the start quick.
        if name == chosen:
            module = importlib.import_module(f"{__package__}.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser.parse_args(argv or ["--help"])


if __name__ == "__main__":
    sys.exit(main())
