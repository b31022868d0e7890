import csv
import sys

import pytest
from command_line import clmdp
from PIL import Image

LABELS = ["B1", "B2", "B3", "B4", "B5", "B6", "O1", "O2", "guaranteed"]


@pytest.fixture
def benchmark(tmp_path):
    """Run the command on grids given as name=text, with the output in tmp_path/out."""

    def run(*options, **grids):
        folder = tmp_path / "-".join(grids)
        folder.mkdir(exist_ok=True)
        for name, text in grids.items():
            (folder / f"{name}.txt").write_text(text)
        return clmdp("benchmark", "--grids", folder, "--out", tmp_path / "out", *options)

    return run


@pytest.fixture
def short_training(monkeypatch):
    pytest.importorskip("sklearn")
    monkeypatch.setattr("clmdp_ros.study.network.EPOCHS", 2)


def test_the_study_gives_a_row_for_each_method_a_table_and_charts(
    benchmark, short_training, tmp_path
):
    outcome = benchmark("--json", warehouse0="B.SS.G", warehouse1="BG", salp0="BEG")
    assert outcome.code == 0
    assert "27/27" in outcome.err
    assert outcome.json["trials"] == 100
    rows = {(row["domain"], row["method"]): row for row in outcome.json["results"]}
    assert list(rows) == [(domain, label) for domain in ("salp", "warehouse") for label in LABELS]
    assert rows["warehouse", "guaranteed"]["goal_rate"] == 1
    assert rows["warehouse", "guaranteed"]["stuck_without_slip"] == 0
    assert rows["warehouse", "O1"]["goal_rate"] == 0.5
    assert rows["warehouse", "O1"]["conflict_rate"] == pytest.approx(9 / 12 / 2)

    with (tmp_path / "out/table.csv").open() as file:
        written = list(csv.DictReader(file))
    for line, row in zip(written, rows.values(), strict=True):
        assert float(line["goal_rate"]) == pytest.approx(row["goal_rate"], abs=1e-4)
        assert float(line["o1"]) == pytest.approx(row["values"]["task"], abs=1e-4)
    for name in ("objectives.png", "worst_objective.png"):
        with Image.open(tmp_path / "out" / name) as picture:
            assert picture.format == "PNG"


def test_results_depend_on_the_seed_and_not_on_the_other_grids(benchmark, short_training):
    def taxi_rows(seed, **others):
        outcome = benchmark("--json", "--seed", seed, taxi0="RBP\nARG", **others)
        return [row for row in outcome.json["results"] if row["domain"] == "taxi"]

    assert taxi_rows(1) == taxi_rows(1, salp0="BG") != taxi_rows(2)


def test_the_table_is_printed(benchmark, short_training):
    lines = benchmark("--trials", 3, salp0="BG").out.splitlines()
    assert "% stuck without slip" in lines[0]
    assert lines[9].split()[:8] == ["salp", "guaranteed", "0.0", "+-", "0.0", "100.0", "+-", "0.0"]


def test_a_bad_grid_is_one_message_and_no_output(benchmark, tmp_path):
    assert "taxi0.txt: line 1" in benchmark(salp0="BG", taxi0="B.G").mistake
    assert not (tmp_path / "out").exists()


def test_an_unusable_folder_is_refused_before_the_study(benchmark, short_training, tmp_path):
    (tmp_path / "out").write_text("a file")
    assert "cannot be written" in benchmark(salp0="BG").mistake


def test_missing_scikit_learn_is_named_before_the_study(benchmark, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert "pip install scikit-learn" in benchmark(salp0="BG").mistake
