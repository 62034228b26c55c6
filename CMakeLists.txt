cmake_minimum_required(VERSION 3.20)

if(NOT SLQR_WHEEL AND "$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble|iron)$")
  # The leading space keeps CMake from folding the line.
  message(FATAL_ERROR " slqr_ros needs ROS 2 Jazzy or later, not $ENV{ROS_DISTRO}. The README's pure install reads its bags")
endif()

project(slqr_ros)

option(SLQR_WHEEL "Build for a Python wheel, whose prefix is not known yet" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

if(SLQR_WHEEL)  # A wheel ships no headers, so nothing could use the C++ half of the messages.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES std_msgs)

# A ROS that was built on another machine can export include folders that do not exist here, which
# CMake treats as an error. On a stock install this changes nothing.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(existing "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}" OR folder MATCHES "^\\$<")
      list(APPEND existing "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
endforeach()

# The generator has installed a Python package of this name already, so ours joins it.
install(DIRECTORY slqr_ros/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

if(SLQR_WHEEL)
  set(PYTHON python3)
else()
  set(PYTHON ${Python3_EXECUTABLE})
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/slqr DESTINATION bin)
endif()
foreach(NAME slqr plant vehicle watchdog human operator controller learner cockpit recorder player)
  configure_file(cmake/executable.in executables/${NAME} @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/${NAME} DESTINATION lib/${PROJECT_NAME})
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
