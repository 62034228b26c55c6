<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>slqr_ros</name>
  <version>0.1.0</version>
  <description>
    Shared control for ROS 2: learns to assist a driver and to take over, from signals alone.
  </description>
  <maintainer email="maintainers@slqr-ros.invalid">The slqr_ros maintainers</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <buildtool_depend>python3-pip</buildtool_depend>

  <depend>std_msgs</depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python-control-pip</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <!-- control needs it. Taken from pip, it could bring a NumPy 2 that ROS was not built for. -->
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-openpyxl</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- rosdep has no keys for mcap, lz4 and zstandard. This one installs all three. -->
  <exec_depend>mcap-ros2-support</exec_depend>

  <!-- Optional, for MATLAB 7.3 files, MDF, Parquet and a Dask cluster. rosdep knows only the first. -->
  <exec_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-h5py</exec_depend>
  <exec_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-asammdf-pip</exec_depend>
  <exec_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-pyarrow-pip</exec_depend>
  <exec_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-distributed-pip</exec_depend>

  <test_depend>ament_cmake_pytest</test_depend>
  <test_depend>launch_testing</test_depend>
  <test_depend>python3-mypy</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-xdist</test_depend>
  <test_depend>python3-ruff-pip</test_depend>
  <!-- Optional, and unknown to rosdep: the example's and the browser's tests skip without them. -->
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-highway-env-pip</test_depend>
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-playwright-pip</test_depend>
  <!-- The same, for the benchmarks with SUMO's drivers and with the four tasks. -->
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-commonroad-vehicle-models-pip</test_depend>
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-gymnasium-pip</test_depend>
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-mujoco-pip</test_depend>
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-eclipse-sumo-pip</test_depend>
  <test_depend condition="$SLQR_OPTIONAL_DEPENDS == 1">python3-libsumo-pip</test_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
