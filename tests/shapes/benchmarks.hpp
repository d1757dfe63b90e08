// The field's benchmarks, with the bounds that their trajectories attain.
#pragma once

#include <nlohmann/json.hpp>

#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tightreach/model.hpp"

namespace tightreach::testing {

inline nlohmann::json benchmark_cases() {
  return nlohmann::json::parse(contents_of(source_path("tests/cases/shapes/sampled.json")));
}

inline Model benchmark_model(const nlohmann::json& known) {
  Model::Settings overrides;
  for (const std::string word : known["args"]) {
    const std::size_t equals = word.find('=');
    if (equals != std::string::npos) overrides[word.substr(0, equals)] = word.substr(equals + 1);
  }
  return Model::load(source_path("tests/cases/shapes/" + known["model"].get<std::string>()),
                     overrides);
}

}  // namespace tightreach::testing
