cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

set(USED_INTERFACES action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs)
foreach(package ament_cmake rosidl_default_generators ${USED_INTERFACES})
  find_package(${package} REQUIRED)
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  action/FollowPath.action
  action/NavigateToPose.action
  DEPENDENCIES ${USED_INTERFACES}
)

ament_package()
