"""Reading what Nav2 says."""

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from nav2_msgs.action import NavigateToPose
from rclpy.serialization import serialize_message

from clmdp_ros.control.ports import Cause
from clmdp_ros.nodes.goal_board import recent_goals
from clmdp_ros.nodes.navigator import answer_to


@pytest.mark.parametrize("count", [0, 1, 2, 200])
def test_a_list_of_goals_is_read_as_the_middleware_wrote_it(count):
    message = GoalStatusArray()
    for number in range(count):
        goal = GoalStatus(status=1 + number % 6)
        goal.goal_info.goal_id.uuid = list(range(number, number + 16))
        goal.goal_info.stamp.sec, goal.goal_info.stamp.nanosec = number, 500_000_000
        message.status_list.append(goal)
    assert recent_goals(serialize_message(message), after=100) == [
        (bytes(range(number, number + 16)), number + 0.5, number % 6 < 3)
        for number in range(count)
        if number % 6 < 3 or number >= 100
    ]


@pytest.mark.parametrize(
    ("code", "cause"),
    [(code, Cause.NAV2) for code in (0, 100, 102, 200, 207, 9003)]
    + [(104, Cause.BLOCKED), (208, Cause.BLOCKED), (205, Cause.STUCK)],
)
def test_the_floor_is_blamed_only_by_a_code_that_speaks_of_it(code, cause):
    result = NavigateToPose.Result()
    if not hasattr(result, "error_code"):
        pytest.skip("Humble has no error codes")
    result.error_code = code
    assert answer_to(GoalStatus.STATUS_ABORTED, result).cause is cause
