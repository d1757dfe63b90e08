# The interface of release 0.1.0. These tests may gain rows, but what they hold never changes.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
tightreach_test_program(release_tests ${sources} ../cli/program.cpp)
target_link_libraries(release_tests PRIVATE nlohmann_json::nlohmann_json)
add_dependencies(release_tests tightreach_program)
