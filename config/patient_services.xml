<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS drops a service's answer if it has not discovered the caller within 0.1 s. On a busy
  computer the caller then waits for ever: the launch for a node of Nav2's to load, or a program to
  hear of a goal that the robot is already driving. Two seconds cover a repeated announcement. More
  would do harm, since a server waits as long, and does nothing else, for a caller that has left.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <publisher profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>2</sec></max_blocking_time>
      </reliability>
    </qos>
  </publisher>
</profiles>
