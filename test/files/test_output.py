import os
from pathlib import Path

import pytest

from clmdp_ros.errors import InputError
from clmdp_ros.files.output import all_or_nothing, atomic_path, atomic_write


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def write_both(folder, failure=None):
    with all_or_nothing():
        atomic_write(folder / "a.txt", "new")
        with atomic_path(folder / "b.txt") as draft:
            draft.write_text("new")
            if failure:
                raise failure


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failure_leaves_every_earlier_file_whole_and_no_draft(tmp_path, failure, seen):
    atomic_write(tmp_path / "a.txt", b"old")
    with pytest.raises(seen):
        write_both(tmp_path, failure)
    assert contents(tmp_path) == {"a.txt": "old"}


def test_an_interrupt_between_two_replacements_finishes_them(tmp_path, monkeypatch):
    def replace_then_interrupt(draft, target):
        os.replace(draft, target)
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", replace_then_interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_both(tmp_path)
    assert contents(tmp_path) == {"a.txt": "new", "b.txt": "new"}


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_only_an_ordinary_file_is_replaced(tmp_path, make):
    make(tmp_path / "b.txt")
    with pytest.raises(InputError, match=r"b\.txt: is a folder or a device"):
        write_both(tmp_path)
    assert contents(tmp_path) == {}


def test_a_link_is_written_through_and_folders_are_made(tmp_path):
    (tmp_path / "link.txt").symlink_to(tmp_path / "deep" / "down" / "a.txt")
    atomic_write(tmp_path / "link.txt", "new")
    assert contents(tmp_path / "deep" / "down") == {"a.txt": "new"}
