<!--
  Drives through poses by the scenario's priorities. It looks for passed poses on every tick, so
  that none is missed and driven back to.
-->
<root BTCPP_format="4" main_tree_to_execute="Drive">
  <BehaviorTree ID="Drive">
    <RecoveryNode number_of_retries="4">
      <Sequence>
        <RemovePassedGoals input_goals="{goals}" output_goals="{goals}" radius="0.5"/>
        <ComputePathThroughPoses server_name="clmdp/compute_path_through_poses" goals="{goals}" path="{path}" error_code_id="{compute_path_error_code}"/>
        <PipelineSequence>
          <RemovePassedGoals input_goals="{goals}" output_goals="{goals}" radius="0.5"/>
          <!-- Not reactive: a goal that comes while the planner works is seen on the next tick. -->
          <Fallback name="PathIsFresh">
            <Inverter>
              <Fallback>
                <GlobalUpdatedGoal/>
                <PathExpiringTimer seconds="1.0" path="{path}"/>
              </Fallback>
            </Inverter>
            <ComputePathThroughPoses server_name="clmdp/compute_path_through_poses" goals="{goals}" path="{path}" error_code_id="{compute_path_error_code}"/>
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
