import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from command_line import clmdp
from saved_files import write_scenario

from clmdp_ros.cli import console, simulate
from clmdp_ros.cli.main import COMMANDS


def python(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "cwd": Path(__file__).parents[2], **options}
    return subprocess.run([sys.executable, *arguments], stderr=subprocess.PIPE, **options)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_takes_json(command):
    assert command in clmdp().out
    assert "--json" in clmdp(command, "--help").out


def test_the_entry_point_imports_nothing_heavy():
    loaded = python("-c", "import sys, clmdp_ros.cli.main; print(*sys.modules)").stdout.split()
    assert b"clmdp_ros.cli.main" in loaded
    assert not {b"numpy", b"matplotlib", b"rclpy"} & set(loaded)


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    ended = python("-m", "clmdp_ros.cli.main", "simulate", "warehouse", stdout=writer)
    os.close(writer)
    assert ended.returncode == 141
    assert b"Error" not in ended.stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    scenario = write_scenario(tmp_path, ("damage", "dégâts"))
    narrow = {**os.environ, "PYTHONIOENCODING": "ascii"}
    ended = python("-m", "clmdp_ros.cli.main", "simulate", scenario, env=narrow)
    assert rb"d\xe9g\xe2ts" in ended.stdout


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 1, "error: out of memory"),
        (OSError(28, "No space left on device"), 1, "error: [Errno 28] No space left"),
    ],
)
def test_an_interrupt_or_a_full_machine_gives_one_line(monkeypatch, failure, code, message):
    def fail(_):
        raise failure

    monkeypatch.setattr(simulate, "scenario_from", fail)
    outcome = clmdp("simulate", "warehouse")
    assert (outcome.code, len(outcome.messages)) == (code, 1)
    assert outcome.err.startswith(message)


def test_only_long_work_shows_progress(monkeypatch):
    notes, noted = [], threading.Event()
    monkeypatch.setattr(console, "note", lambda text: (notes.append(text), noted.set()))
    with console.progress("quick"):
        pass
    monkeypatch.setattr(console, "FIRST_PROGRESS_SECONDS", 0.01)
    with console.progress("slow"):
        noted.wait(30)
    assert [text.split()[0] for text in notes] == ["slow"]


def test_sigterm_in_mid_write_leaves_no_draft(tmp_path):
    script = (
        "import signal, sys\n"
        "from clmdp_ros.cli import main, plan\n"
        "plan.draw_policy = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "sys.exit(main.main())"
    )
    ended = python("-c", script, "plan", write_scenario(tmp_path), "--out", tmp_path / "out")
    assert ended.returncode == 143
    assert not list((tmp_path / "out").iterdir())
