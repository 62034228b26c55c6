# ros2 run joy game_controller_node --ros-args --params-file game_controller_node.yaml
# The scenario needs `operator.driver: game_controller_node`.
/**:
  ros__parameters:
    autorepeat_rate: 50.0  # At 0 a steady stick sends nothing, and the operator counts as absent.
    sticky_buttons: false  # True would latch the dead-man button.
    deadzone: 0.0  # operator.dead_zone does this.
    coalesce_interval_ms: 1
