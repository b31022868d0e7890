"""The names that the nodes share. All are relative, so that a namespace applies."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(
    depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL, reliability=ReliabilityPolicy.RELIABLE
)
# The weakest demands, which match any publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)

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
TASK = "clmdp/task"
ROUTE = "clmdp/route"
FLAGS = "clmdp/flags"
LOAD = "clmdp/load"
KEEPOUT_MASK = "clmdp/keepout_mask"
KEEPOUT_INFO = "clmdp/keepout_info"
KEEPOUT_LOCAL_MASK = "clmdp/keepout_local_mask"
KEEPOUT_LOCAL_INFO = "clmdp/keepout_local_info"
JOB = "clmdp/job"
JOB_ANSWER = "clmdp/job_answer"

SERVED_PATH_TO_POSE = "clmdp/compute_path_to_pose"
SERVED_PATH_THROUGH_POSES = "clmdp/compute_path_through_poses"
SERVED_NAVIGATE_TO_POSE = "clmdp/navigate_to_pose"
SERVED_FOLLOW_WAYPOINTS = "clmdp/follow_waypoints"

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
BACK_UP = "backup"
SPEED_LIMIT = "speed_limit"
COSTMAP = "global_costmap/costmap"
COSTMAP_UPDATES = "global_costmap/costmap_updates"
BATTERY = "battery_state"
AMCL_POSE = "amcl_pose"
NOMOTION_UPDATE = "request_nomotion_update"
