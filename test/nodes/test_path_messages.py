import math

import numpy as np
import pytest
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from rclpy.serialization import deserialize_message, serialize_message

from clmdp_ros.nodes.path_messages import PathResponses
from clmdp_ros.nodes.poses import from_parts


@pytest.mark.parametrize("action", [ComputePathToPose, ComputePathThroughPoses])
@pytest.mark.parametrize("count", [1, 2, 500])
def test_a_path_arrives_whole_however_its_frame_is_padded(action, count):
    kind, points = action.Impl.GetResultService.Response, np.linspace((0, 1), (3, 4), count)
    for frame in ("map_of_floor"[:length] + "ö" * (length > 11) for length in range(1, 13)):
        sent = PathResponses(action, frame).found(points, 2.0, 1.25)
        got = deserialize_message(serialize_message(sent), kind)
        path = got.result.path
        poses = [from_parts(each.pose.position, each.pose.orientation) for each in path.poses]
        yaws = [math.pi / 4] * (count - 1) + [2.0]
        np.testing.assert_allclose(poses, np.column_stack([points, yaws]))
        assert {each.header.frame_id for each in (path, *path.poses)} == {frame}
        taken = got.result.planning_time
        assert (got.status, sent.status, taken.sec, taken.nanosec) == (4, 4, 1, 250_000_000)
        assert (got.result.error_code, got.result.error_msg) == (0, "")
