from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.study.domains import WAREHOUSE
from clmdp_ros.study.grid import BUNDLED_GRIDS, MAX_CELLS, parse_letters, read_grid, read_grids


@pytest.mark.parametrize(
    "content",
    [
        b"B.S\n#.G",
        b"B.S\r\n#.G\r\n",
        b"B.S\r#.G\r",
        b"\n\nb.s  \n\n\t#.g\n\n",
        b"B . S\n# . G\n",
        "B.S\n#.G\n".encode("utf-8-sig"),
        "B.S\r\n#.G\r\n".encode("utf-16"),
    ],
)
def test_grids_as_people_save_them(tmp_path, content):
    path = tmp_path / "Warehouse_07.TXT"
    path.write_bytes(content)
    grid = read_grid(path)
    assert grid.domain is WAREHOUSE
    assert grid.letters.tolist() == [["B", ".", "S"], ["#", ".", "G"]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("salp0.txt", b"BSG\n\nS#S", "line 3: '#' is no letter of the salp domain. Use S C E B G"),
        ("taxi0.txt", b"BRG\nRR", "line 2 has 2 cells and the first row has 3"),
        ("taxi0.txt", b"RRG", "no pick-up. Mark a cell with B"),
        ("taxi0.txt", b"BRR", "no drop-off. Mark a cell with G"),
        ("taxi0.txt", b"", "no pick-up"),
        ("taxi0.txt", b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        ("taxi0.txt", b"BG" + b"R" * MAX_CELLS, "more than 40,000 cells"),
        ("depot0.txt", b"B.G", "one of salp, taxi, warehouse"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_names_the_file_and_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_grid(tmp_path / name)


@given(st.text("BG.S#bx \n\r\t\N{LATIN SMALL LETTER SHARP S}", max_size=12))
def test_any_text_gives_a_grid_or_a_clear_error(text):
    try:
        letters = parse_letters(text, WAREHOUSE, "grid")
    except InputError:
        return
    assert letters.ndim == 2
    assert {"B", "G"} <= set(letters.ravel()) <= set("BG.S#")


def test_a_folder_warns_of_the_text_files_that_it_leaves_out(tmp_path):
    for name in ("taxi1.txt", "taxy2.txt", "notes.md", "._taxi1.txt"):
        (tmp_path / name).write_text("BRG")
    with pytest.warns(InputWarning, match="taxy2.txt: left out") as caught:
        assert [grid.name for grid in read_grids(tmp_path)] == ["taxi1"]
    assert len(caught) == 1


def test_an_empty_or_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no grid"):
        read_grids(tmp_path)
    with pytest.raises(InputError, match="absent: cannot be listed"):
        read_grids(tmp_path / "absent")


def test_five_distinct_instances_of_each_domain_are_bundled():
    grids = read_grids(BUNDLED_GRIDS)
    assert Counter(grid.domain.name for grid in grids) == {"salp": 5, "taxi": 5, "warehouse": 5}
    assert len({grid.letters.tobytes() for grid in grids}) == 15
