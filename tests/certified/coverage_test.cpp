// A proof rests on the libraries' errors, so no function may go without a comparison with MPFR.
#include <gtest/gtest.h>

#include <algorithm>

#include "host/model/function.hpp"
#include "tests/certified/operations.hpp"

namespace tightreach::testing {
namespace {

TEST(Coverage, EveryFunctionIsAmongTheOperations) {
  for (const Function& function : functions()) {
    const std::string name(function.call.name);
    EXPECT_EQ(std::ranges::count(operations(), name, &Operation::name), 1) << name;
  }
}

}  // namespace
}  // namespace tightreach::testing
