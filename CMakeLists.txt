cmake_minimum_required(VERSION 3.16)
project(plmb_tracker)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# Compiling each C++ library as one file parses the ROS headers once, and not once for each type.
# That of introspection cannot be, since it needs each nested type before the one that holds it.
option(UNITY_MESSAGES "Build the messages faster, as make setup does" OFF)
foreach(library c cpp fastrtps_c fastrtps_cpp)
  if(UNITY_MESSAGES AND TARGET ${PROJECT_NAME}__rosidl_typesupport_${library})
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${library}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()

# CMake refuses to export a path inside the sources, which NumPy's headers are when make has set
# up .venv. Packages that use these messages find the headers themselves.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endif()

# The generator has already claimed the Python package of this name, which rules out
# ament_python_install_package. The sources go on top of what it installs.
ament_get_python_install_dir(python_dir)
install(DIRECTORY plmb_tracker DESTINATION ${python_dir} PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config msg DESTINATION ${python_dir}/plmb_tracker/_data)
install(FILES package.xml DESTINATION ${python_dir}/plmb_tracker/_data)
install(DIRECTORY config launch nav2 DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

install(PROGRAMS scripts/plmb DESTINATION bin)
install(PROGRAMS scripts/plmb DESTINATION lib/${PROJECT_NAME})
foreach(node fusion player simulator tracker)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()

if(BUILD_TESTING)
  # Run from the build folder, so that Python finds the installed package and not the sources.
  ament_add_test(pytest
    COMMAND ${Python3_EXECUTABLE} -m pytest ${PROJECT_SOURCE_DIR}/test -o cache_dir=${PROJECT_BINARY_DIR}/cache
      --junit-xml=${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xml
    RESULT_FILE ${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xml
    WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
    TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
