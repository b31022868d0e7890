"""The names that the nodes share. All are relative, so that a namespace applies."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(
    depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL, reliability=ReliabilityPolicy.RELIABLE
)

MAP_FRAME = "map"

POLICY = "clmdp/policy"
STATUS = "clmdp/status"
PLANNER_STATUS = "clmdp/planner_status"
POSE = "clmdp/pose"
UNREACHABLE = "clmdp/unreachable"
GOAL = "clmdp/goal"
MARKERS = "clmdp/markers"
ZONES = "clmdp/zones"
DRAFT_ZONE = "clmdp/draft_zone"
CLICKED_POINT = "clicked_point"

START = "clmdp/start"
PAUSE = "clmdp/pause"
RESUME = "clmdp/resume"
CANCEL = "clmdp/cancel"
CONFIRM = "clmdp/confirm"
RELOAD = "clmdp/reload"
SAVE_ZONE = "clmdp/save_zone"
UNDO_CORNER = "clmdp/undo_corner"

MAP = "map"
NAVIGATE_TO_POSE = "navigate_to_pose"
FOLLOW_PATH = "follow_path"
AMCL_POSE = "amcl_pose"
NOMOTION_UPDATE = "request_nomotion_update"
