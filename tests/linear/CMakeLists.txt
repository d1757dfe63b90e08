# Exact hulls and their verdicts, against a matrix exponential in MPFR.
find_library(MPFR_LIBRARY mpfr REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
tightreach_test_program(linear_tests ${sources})
target_link_libraries(linear_tests PRIVATE ${MPFR_LIBRARY})
