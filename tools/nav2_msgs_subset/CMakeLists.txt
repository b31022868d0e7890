cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

set(USED_INTERFACES action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs)
foreach(package ament_cmake rosidl_default_generators ${USED_INTERFACES})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB INTERFACES RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} action/*.action msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${INTERFACES} DEPENDENCIES ${USED_INTERFACES})

ament_package()
