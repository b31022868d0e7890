from clmdp_ros.control.pose import Pose, PoseTracker


def test_a_jump_that_is_undone_at_once_needs_no_operator():
    tracker = PoseTracker(timeout=5.0)
    for tick, (x, under_way) in enumerate([(0, False)] * 5 + [(2, False)] * 5 + [(0, True)] * 5):
        tracker.add(Pose(x, 0.0, 0.0), now=0.02 * tick, under_way=under_way)
    assert "Letting it settle" in tracker.doubt(now=0.3)
    assert tracker.doubt(now=10.0) is None
