cmake_minimum_required(VERSION 3.16)
project(powerctl_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# ament_python_install_package would collide with the package that rosidl has just generated,
# so our subpackages go in beside its `msg`.
ament_get_python_install_dir(python_dir)
foreach(room analysis boards cli commissioning config control files nodes recordings runs safety simulation)
  install(DIRECTORY powerctl_ros/${room} DESTINATION ${python_dir}/${PROJECT_NAME}
    PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)
endforeach()
install(DIRECTORY config msg DESTINATION ${python_dir}/${PROJECT_NAME}/share)
install(DIRECTORY config examples firmware launch DESTINATION share/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)

function(add_script name module argument)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/scripts/${name}")
  configure_file(cmake/script.py.in "${script}" @ONLY)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
endfunction()

foreach(node compensation_holder estimator pi_regulator plant_sim power_controller
    powerctl_nodes relay voice_coil_driver)
  add_script(${node} powerctl_ros.cli.nodes "\"${node}\"")
endforeach()
add_script(powerctl powerctl_ros.cli "")
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/powerctl"
  "${CMAKE_CURRENT_BINARY_DIR}/scripts/powerctl_nodes" DESTINATION bin)

# So that the next build configures again, once ros2_control has been installed beside ROS.
string(REPLACE ":" ";" manifests "$ENV{AMENT_PREFIX_PATH}")
list(TRANSFORM manifests APPEND /share/controller_interface/package.xml)
file(GLOB found_manifests CONFIGURE_DEPENDS ${manifests})

# ros2_control's C++ interface changes between releases, and that must not break the whole build.
find_package(controller_interface QUIET)
option(POWERCTL_ANY_ROS2_CONTROL "Build the adder on a ros2_control that it was not tried with" OFF)
set(version "${controller_interface_VERSION}")
if(controller_interface_FOUND AND (POWERCTL_ANY_ROS2_CONTROL OR
    (version VERSION_GREATER_EQUAL 4.46 AND version VERSION_LESS 5) OR
    (version VERSION_GREATER_EQUAL 5.13 AND version VERSION_LESS 6) OR
    (version VERSION_GREATER_EQUAL 6.5 AND version VERSION_LESS 7)))
  find_package(pluginlib REQUIRED)
  find_package(realtime_tools REQUIRED)
  rosidl_get_typesupport_target(own_messages ${PROJECT_NAME} rosidl_typesupport_cpp)
  add_library(powerctl_adder SHARED adder/adder.cpp)
  target_compile_features(powerctl_adder PRIVATE cxx_std_17)
  target_link_libraries(powerctl_adder ${own_messages} controller_interface::controller_interface
    pluginlib::pluginlib realtime_tools::realtime_tools)
  install(TARGETS powerctl_adder LIBRARY DESTINATION lib)
  pluginlib_export_plugin_description_file(controller_interface adder/plugin.xml)
elseif(controller_interface_FOUND)
  message(WARNING "The adder is left out: it needs ros2_control 4.46, 5.13 or 6.5, or a later one "
    "of those series, and this is ${version}. To try it anyway, set "
    "-DPOWERCTL_ANY_ROS2_CONTROL=ON.")
else()
  message(NOTICE "The adder is left out, as ros2_control is not installed. If you need it, install "
    "that and build again; from another workspace, add --cmake-force-configure.")
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1500 WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
