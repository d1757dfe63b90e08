find_library(MPFR_LIBRARY mpfr REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
tightreach_test_program(shapes_tests ${sources})
target_link_libraries(shapes_tests PRIVATE nlohmann_json::nlohmann_json ${MPFR_LIBRARY})
