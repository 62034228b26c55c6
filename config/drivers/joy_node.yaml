# ros2 run joy joy_node --ros-args --params-file joy_node.yaml
# The scenario needs `operator.driver: joy_node`.
/**:
  ros__parameters:
    autorepeat_rate: 50.0  # At 0 a steady stick sends nothing, and the operator counts as absent.
    sticky_buttons: false  # True would latch the dead-man button.
    deadzone: 0.0  # operator.dead_zone does this. The driver's would fall in mid-travel of a pedal.
    coalesce_interval_ms: 1
