import csv
import io
import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from floors import box, room, scenario_on
from hypothesis import given, settings
from hypothesis import strategies as st

from clmdp_ros.errors import InputError
from clmdp_ros.files import archive
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.floor.policy_file import from_bytes, load_policy, save_policy, to_bytes
from clmdp_ros.floor.policy_tables import write_csv
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Stop, Zone
from clmdp_ros.scenario.scenario_file import load_scenario

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version_1"
VERSION_2 = VERSION_1.with_name("version_2")
SCENARIO = scenario_on(
    room(3, 2, (2.25, 0, 2.3, 2), origin=(-0.5, 0)),
    start=(0.25, 0.75),
    task=(Stop("pick", (1.7, 1.3), yaw=1.5), Stop("drop", (0.25, 1.25))),
    zones={"wet": box(0.5, 0, 1, 1)},
    objectives=(Objective("time", 1.0), Objective("dégât", 9.0, Condition(zone="wet"))),
    contexts=(
        ContextRule("caution", ("dégât", "time"), (Condition(zone="wet"),)),
        ContextRule("normal", ("time", "dégât")),
    ),
)


@pytest.fixture(scope="module")
def policy():
    return plan(SCENARIO).policy


@pytest.fixture(scope="module")
def content(policy):
    return to_bytes(policy)


def assert_same(first, second):
    for field in fields(first):
        if field.name in ("cells", "tariff", "zoning"):
            assert_same(getattr(first, field.name), getattr(second, field.name))
        elif field.init:
            np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))


def arrays_of(content):
    return dict(np.load(io.BytesIO(content), allow_pickle=False))


def repacked(content, **changes):
    """With a checksum that is right, so that only the values can give it away."""
    arrays = {**arrays_of(content), **changes}
    del arrays["checksum"]
    return archive.pack(arrays)


def with_header(content, **changes):
    header = {**json.loads(arrays_of(content)["header"].tobytes()), **changes}
    return repacked(content, header=np.frombuffer(json.dumps(header).encode(), dtype="u1"))


def test_a_saved_policy_loads_unchanged(policy, content, tmp_path):
    save_policy(policy, tmp_path / "policy.npz")
    loaded = load_policy(tmp_path / "policy.npz", SCENARIO)
    assert_same(loaded, policy)
    assert to_bytes(loaded) == content


def test_a_cut_off_policy_loads_unchanged():
    scenario = replace(SCENARIO, zones={"wet": box(0.9, 0, 1, 2, keep_out=True)})
    policy = plan(scenario, require_start=False).policy
    assert policy.expected == (np.inf, np.inf)
    assert_same(from_bytes(to_bytes(policy)), policy)


def test_a_policy_of_format_version_1_still_opens_for_its_scenario():
    policy = load_policy(VERSION_1 / "policy.npz", load_scenario(VERSION_1 / "scenario.yaml"))
    assert (policy.method, policy.objectives) == ("guaranteed", ("time", "damage", "straying"))
    assert policy.stops[2] == Stop("drop", (3.25, 0.75), -1.5)
    assert policy.carrying == (False, True, True)
    ends = [policy.cells.points[route[-1]].tolist() for route in policy.routes()]
    assert ends == [[0.75, 2.25], [2.25, 2.25], [3.25, 0.75]]
    assert policy.cost_rates[1, policy.cells.locate(1.25, 0.75)].tolist() == [1, 15, 0.25]


def test_a_policy_of_format_version_1_is_published_and_driven_as_it_was():
    stored = load_policy(VERSION_1 / "policy.npz")
    policy = from_bytes(to_bytes(stored))
    assert (policy.next_cell == stored.next_cell).all()
    for stage, route in enumerate(stored.routes()):
        points = stored.cells.points[route]
        assert np.array_equal(policy.lines[stage], points)
        assert np.array_equal(policy.line(stage, tuple(points[0])), points)
    assert policy.line_costs(1, [(1.2, 0.75), (1.3, 0.75)]) == pytest.approx([0.1, 1.5, 0.025])


def test_a_policy_of_format_version_1_opens_though_its_graded_mask_now_reads_otherwise(tmp_path):
    def with_threshold(threshold):
        return replace(SCENARIO, zones={"wet": Zone((), room(1, 1), threshold, keep_out=True)})

    stored = replace(
        load_policy(VERSION_1 / "policy.npz"), fingerprint=fingerprint(with_threshold(1))
    )
    save_policy(stored, tmp_path / "policy.npz")
    assert load_policy(tmp_path / "policy.npz", with_threshold(100)).stops == stored.stops
    with pytest.raises(InputError, match="changed"):
        load_policy(tmp_path / "policy.npz", with_threshold(50))


def test_a_policy_of_format_version_2_still_opens_for_its_scenario():
    policy = load_policy(VERSION_2 / "policy.npz", load_scenario(VERSION_2 / "scenario.yaml"))
    assert policy.loads == ((), ("glass",)) * 2
    assert (policy.round_length, policy.more_rounds) == (2, np.inf)
    assert (policy.zoning.keep_out, policy.zoning.one_way) == (("charger",), {"lane": 0.0})
    assert [line[-1].tolist() for line in policy.lines] == [[3.25, 0.75], [0.75, 0.75]] * 2
    across = [(1.0, 0.75), (3.0, 0.75)]
    assert policy.line_costs(1, across) == pytest.approx([2, 10])
    assert (policy.speed_limit(0, across), policy.speed_limit(1, across)) == (None, 0.2)


@pytest.mark.parametrize(
    "change",
    [
        {"map": room(3, 2, (2.25, 0, 2.3, 1.95), origin=(-0.5, 0))},
        {"map": replace(SCENARIO.map, origin=(-0.5, 0.01))},
        {"radius": 0.221},
        {"allow_unknown": True},
        {"task": SCENARIO.task[::-1]},
        {"contexts": SCENARIO.contexts[::-1]},
        {"zones": {"wet": box(0.5, 0, 1, 1, one_way=0.0)}},
        {"zones": {"wet": Zone(SCENARIO.zones["wet"].polygons, mask=room(1, 1))}},
        {"objectives": (Objective("time", 1.0, slack=0.1), SCENARIO.objectives[1])},
    ],
)
def test_a_policy_is_refused_once_its_map_or_scenario_has_changed(policy, change, tmp_path):
    save_policy(policy, tmp_path / "policy.npz")
    with pytest.raises(
        InputError, match=r"policy.npz: .*floor.scenario.yaml .* changed.*clmdp plan"
    ):
        load_policy(tmp_path / "policy.npz", replace(SCENARIO, **change))


def test_the_fingerprint_ignores_paths_and_the_spelling_of_numbers():
    moved = replace(SCENARIO, path=Path("/a.yaml"), map_path=Path("/b.yaml"), start=(0.25, 0.75, 0))
    assert fingerprint(moved) == fingerprint(SCENARIO)


def test_a_later_format_is_refused_by_its_version(content):
    with pytest.raises(InputError, match=r"topic: has format version 3.*Update"):
        from_bytes(repacked(content, version=np.array(3, dtype="<i4")), "topic")


def test_every_truncation_is_a_clear_error(content):
    for length in range(0, len(content), 7):
        with pytest.raises(InputError, match="policy: is truncated"):
            from_bytes(content[:length])


def test_any_changed_byte_is_a_clear_error_or_harmless(policy, content):
    rng = np.random.default_rng(0)
    for index in range(0, len(content), 2):
        damaged = bytearray(content)
        damaged[index] ^= rng.integers(1, 256)
        try:
            loaded = from_bytes(bytes(damaged))
        except InputError:
            continue
        assert (loaded.next_cell == policy.next_cell).all()
        assert (loaded.cells.points == policy.cells.points).all()


def test_an_edited_array_fails_the_checksum(content):
    arrays = arrays_of(content)
    arrays["points"][0, 0] += 0.01
    edited = io.BytesIO()
    np.savez(edited, **arrays)
    with pytest.raises(InputError, match="checksum"):
        from_bytes(edited.getvalue())


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("points", lambda array: array * np.nan),
        ("points", lambda array: array + 100),
        ("points", lambda array: array[:, 1:]),
        ("points", lambda array: array.astype("<f4")),
        ("neighbour_offsets", lambda array: array * 100),
        ("ground", lambda array: array + 5),
        ("moves", lambda array: array + 9),
        ("moves", lambda array: array * 0),
        ("context_of", lambda array: array + 1),
        ("cost_rates", lambda array: -array),
        ("changed", lambda array: array.T),
        ("lines", lambda array: array + 100),
        ("edges", lambda array: array * np.nan),
        ("zone_of_edge", lambda array: array + 1),
        ("region_contexts", lambda array: array + 1),
        ("region_rates", lambda array: -array),
    ],
)
def test_wrong_arrays_are_named(content, name, spoil):
    with pytest.raises(InputError, match=name):
        from_bytes(repacked(content, **{name: spoil(arrays_of(content)[name])}))


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("action"), inner),
    max_leaves=4,
)


@settings(max_examples=150)
@given(data=st.data(), value=JSON_VALUES)
def test_any_header_is_a_clear_error_or_a_usable_policy(content, data, value):
    header = json.loads(arrays_of(content)["header"].tobytes())
    key = data.draw(st.sampled_from([*header, *header["stops"][0]]))
    change = {key: value} if key in header else {"stops": [{**header["stops"][0], key: value}] * 2}
    try:
        loaded = from_bytes(with_header(content, **change))
    except InputError:
        return
    assert loaded.routes()
    assert len(loaded.line(0, (0.3, 0.8)))


def test_a_pickle_is_never_opened(content):
    hostile = io.BytesIO()
    np.savez(hostile, **{**arrays_of(content), "points": np.array([Path()], dtype=object)})
    with pytest.raises(InputError, match="points has the wrong type"):
        from_bytes(hostile.getvalue())


def test_a_zip_bomb_is_refused_before_it_is_unpacked(content, monkeypatch):
    bomb = repacked(content, ground=np.zeros((3000, 3000), dtype="u1"))
    with pytest.raises(InputError, match="ground is too long"):
        from_bytes(bomb)
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than 1,000,000 bytes"):
        from_bytes(with_header(bomb, pixels=[3000, 3000]))


def rows_of(policy, folder):
    write_csv(policy, folder / "policy.csv")
    with open(folder / "policy.csv", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_the_csv_has_a_row_for_each_state(policy, tmp_path):
    header, *rows = rows_of(policy, tmp_path)
    assert header == ["stage", "x", "y", "context", "action", "next_x", "next_y"]
    assert len(rows) == (policy.next_cell != NO_MOVE).sum()
    assert ["0", "1.7", "1.3", "normal", "pick", "1.7", "1.3"] in rows
    assert ["1", "0.25", "0.75", "normal", "north", "0.25", "1.25"] in rows
    for stage, x, y, context, _, *target in rows:
        state = int(stage), policy.cells.locate(float(x), float(y))
        assert context == policy.contexts[policy.context_of[state]]
        assert list(map(float, target)) == pytest.approx(
            policy.cells.points[policy.next_cell[state]]
        )


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @sum", "' @sum"), ('wet, "very"\nwet', 'wet, "very"\nwet'), ("é", "é")],
)
def test_names_stay_text_in_the_csv(policy, name, cell, tmp_path):
    rows = rows_of(replace(policy, contexts=(name, name)), tmp_path)
    assert {row[3] for row in rows[1:]} == {cell}
