<!--
  Drives to a pose by the scenario's priorities. Otherwise as tree_nav2_to_pose.xml.
-->
<root BTCPP_format="4" main_tree_to_execute="Drive">
  <BehaviorTree ID="Drive">
    <RecoveryNode number_of_retries="4">
      <Sequence>
        <ComputePathToPose server_name="clmdp/compute_path_to_pose" goal="{goal}" path="{path}" error_code_id="{compute_path_error_code}"/>
        <PipelineSequence>
          <!-- Not reactive: a goal that comes while the planner works is seen on the next tick. -->
          <Fallback name="PathIsFresh">
            <Inverter>
              <Fallback>
                <GlobalUpdatedGoal/>
                <PathExpiringTimer seconds="1.0" path="{path}"/>
              </Fallback>
            </Inverter>
            <ComputePathToPose server_name="clmdp/compute_path_to_pose" goal="{goal}" path="{path}" error_code_id="{compute_path_error_code}"/>
          </Fallback>
          <FollowPath path="{path}" controller_id="FollowPath" error_code_id="{follow_path_error_code}"/>
        </PipelineSequence>
      </Sequence>
      <ReactiveFallback name="Recover">
        <GoalUpdated/>
        <RoundRobin>
          <Wait wait_duration="1"/>
          <BackUp backup_dist="0.15" backup_speed="0.1" time_allowance="4"/>
          <Sequence>
            <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
            <Wait wait_duration="2"/>
          </Sequence>
          <Spin spin_dist="1.57" time_allowance="5"/>
        </RoundRobin>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
