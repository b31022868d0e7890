import math
import sys

import numpy as np
import pytest

pytest.importorskip("rosbags")
from bags import amcl_pose, pose_stamped, serialised, text, tf, write_bag

from clmdp_ros.errors import InputError
from clmdp_ros.learning.bag import read_positions
from clmdp_ros.learning.bag_file import is_bag

COMPRESSED = [f"{each} by {unit}" for each in ("mcap", "sqlite3") for unit in ("file", "message")]
TRACK = [(1.0, 2.0), (1.5, 2.0), (1.5, 3.0)]
AMCL = [("/amcl_pose", amcl_pose(*at)) for at in TRACK]


@pytest.fixture
def bag(tmp_path):
    return lambda messages, storage="mcap": write_bag(
        tmp_path / "a bag", serialised(messages), storage
    )


def through_odom(topic, prefix="", base="base_link", localised_on=""):
    """The track under an odometry frame that is shifted by (1, 1) and turned to the left."""
    localised = (topic + localised_on, tf("map", f"{prefix}odom", 1.0, 1.0, math.pi / 2))
    moves = [(topic, tf(f"{prefix}odom", prefix + base, y - 1, 1 - x)) for x, y in TRACK]
    return [moves[-1], localised, *moves]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "humble", "ros1", *COMPRESSED])
@pytest.mark.parametrize(
    "messages",
    [AMCL, [("/robot/clmdp/pose", pose_stamped(*at)) for at in TRACK], through_odom("/tf")],
    ids=["amcl_pose", "executor", "tf"],
)
def test_each_source_in_each_storage_by_folder_or_by_file(bag, messages, storage):
    others = [("/chatter", text("hello")), ("/goal_pose", pose_stamped(9.0, 9.0))]
    folder = bag(others + messages, storage)
    for path in (folder, *folder.glob("*")):
        assert is_bag(path)
        np.testing.assert_allclose(read_positions(path), TRACK)


@pytest.mark.parametrize(
    "messages",
    [
        through_odom("/robot/tf", localised_on="_static"),
        through_odom("/tf", prefix="/robot/"),
        [
            ("/tf_static", tf("base_footprint", "base_link", 0.0, 0.0)),
            *through_odom("/tf", base="base_footprint"),
        ],
        [*through_odom("/tf"), ("/tf", tf("base_link", "base_footprint", 0.0, 0.0))],
        [*through_odom("/tf"), ("/tf", tf("odom", "base_footprint", 0.0, 0.0))],
        [*through_odom("/tf"), ("/amcl_pose", amcl_pose(7.0, 7.0))],
        [("/tf", tf("odom", "base_link", 7.0, 7.0)), *AMCL],
        [
            ("/tf", tf("base_link", "odom", 0.0, 0.0)),
            ("/tf", tf("odom", "base_link", 0.0, 0.0)),
            *AMCL,
        ],
        [("/amcl_pose", amcl_pose(math.nan, 0.0)), *AMCL, ("/amcl_pose", amcl_pose(0.0, 1e300))],
        [("/tf", tf("map", "base_link", math.inf, 0.0, math.nan)), *AMCL],
    ],
    ids=[
        "static",
        "prefix",
        "tb3",
        "child",
        "tb4",
        "tf first",
        "no map",
        "cycle",
        "nan",
        "nan in tf",
    ],
)
def test_the_robots_own_track_is_found(bag, messages):
    np.testing.assert_allclose(read_positions(bag(messages)), TRACK)


@pytest.mark.parametrize(
    ("messages", "topic"),
    [
        (
            [("/a/amcl_pose", amcl_pose(7.0, 7.0)), *(("/b" + to, each) for to, each in AMCL)],
            "b/amcl_pose",
        ),
        (
            [("/tf", tf("map", "a/base_link", 7.0, 7.0)), *through_odom("/tf", prefix="b/")],
            "/tf:b/base_link",
        ),
        ([("/a/tf", tf("map", "base_link", 7.0, 7.0)), *through_odom("/b/tf")], "/b/tf"),
        ([("/mocap", pose_stamped(*at)) for at in TRACK], "/mocap"),
    ],
)
def test_where_the_source_is_in_doubt_the_user_chooses(bag, messages, topic):
    folder = bag(messages)
    with pytest.raises(InputError, match=f"Choose with --topic from .*{topic}"):
        read_positions(folder)
    np.testing.assert_allclose(read_positions(folder, topic), TRACK)
    with pytest.raises(InputError, match="no poses in the map frame on /other"):
        read_positions(folder, "/other")


@pytest.mark.parametrize("message", [text("hello"), pose_stamped(1.0, 1.0, frame="odom")])
def test_a_bag_without_map_poses_says_what_to_record(bag, message):
    with pytest.raises(InputError, match=r"no pose in the map frame\. Record /tf"):
        read_positions(bag([("/pose", message)]))


def test_a_missing_bag_or_library_is_named(bag, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_positions(tmp_path / "run.mcap")
    with pytest.raises(InputError, match=r"holds no \.mcap or \.db3 file"):
        read_positions(tmp_path)
    folder = bag(AMCL)
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    with pytest.raises(InputError, match=r"clmdp_ros\[bags\]"):
        read_positions(folder)


def test_the_parts_of_a_recording_are_read_in_order_without_its_metadata(tmp_path):
    (tmp_path / "all").mkdir()
    for number, message in enumerate(AMCL, start=9):
        (part,) = write_bag(tmp_path / f"run_{number}", serialised([message])).glob("*.mcap")
        part.rename(tmp_path / "all" / part.name)
    np.testing.assert_allclose(read_positions(tmp_path / "all"), TRACK)


@pytest.mark.parametrize(
    ("storage", "cure"),
    [("mcap", "mcap recover"), ("ros1", "rosbag reindex"), ("mcap by file", "compressed file")],
)
def test_a_file_is_known_by_its_content_and_a_cut_one_gets_its_own_cure(
    bag, tmp_path, storage, cure
):
    written = bag(AMCL, storage)
    content = next(written.glob("*.mcap*"), written).read_bytes()
    (tmp_path / "run.active").write_bytes(content)
    np.testing.assert_allclose(read_positions(tmp_path / "run.active"), TRACK)
    (tmp_path / "run.active").write_bytes(content[:-60])
    with pytest.raises(InputError, match=cure):
        read_positions(tmp_path / "run.active")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1", "mcap by file"])
def test_a_damaged_bag_gives_finite_positions_or_a_clear_error(bag, storage):
    folder = bag(through_odom("/tf") + AMCL, storage)
    rng, refused = np.random.default_rng(0), 0
    for path in sorted(folder.glob("a bag*")) or [folder]:
        whole = path.read_bytes()
        for trial in range(30):
            content = np.frombuffer(whole, np.uint8).copy()
            content[rng.choice(np.flatnonzero(content), 3)] = rng.integers(0, 256, 3)
            path.write_bytes(content.tobytes() if trial % 3 else whole[: rng.integers(len(whole))])
            try:
                assert np.isfinite(read_positions(folder)).all()
            except InputError as error:
                refused += str(error).startswith(str(folder))
        path.write_bytes(whole)
    assert refused >= 10
