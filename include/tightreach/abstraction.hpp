// A finite abstraction: for each cell and input, the cells that one period may lead to.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tightreach/grid.hpp"
#include "tightreach/model.hpp"
#include "tightreach/options.hpp"

namespace tightreach {

struct AbstractionOptions {
  Method method = Method::Tight;
  std::optional<Integrator> integrator;  ///< The default is Rk4 with `substeps`, else Rk45.
  double tolerance = 1e-6;
  bool certified = false;
  bool symmetry = true;  ///< Cells that differ only in states that no rate reads share their work.
  std::string out;       ///< Where to store the result. Checkpoints are kept beside it.
  bool resume = false;   ///< Go on from the checkpoint of `out`, if there is one.
  Execution execution;

  std::optional<Shape> shape;
  std::optional<std::uint64_t> degree;      ///< Of a polynomial; the default is 3.
  std::optional<std::uint64_t> generators;  ///< The most error generators that a set keeps.
  std::optional<double> timeout;            ///< Seconds after which refining stops.
};

/// What it took to compute a result. All zero for one that was loaded.
struct Effort {
  Backend backend = Backend::Auto;
  double compile_seconds = 0;
  double abstraction_seconds = 0;
  double synthesis_seconds = 0;
  Shape shape = Shape::Box;  ///< As used, so never `Auto`.
  int degree = 0;            ///< 0 for a box, and 1 for a zonotope.
};

struct AbstractionData;

/// Immutable, and cheap to copy.
class Abstraction {
 public:
  /// Throws InputError with the cause if the file is truncated, altered or of another kind.
  static Abstraction load(const std::string& path);
  void save(const std::string& path) const;

  const Model& model() const;
  const Grid& grid() const;
  std::uint64_t transitions() const;
  bool certified() const;
  const Effort& effort() const;

  /// In ascending order. Empty if the cell is avoided or the pair is disabled.
  std::vector<std::uint64_t> successors(std::uint64_t cell, std::uint64_t input) const;

  /// For the library's own use: AbstractionData is no part of the public interface.
  explicit Abstraction(std::shared_ptr<const AbstractionData> data);
  const AbstractionData& data() const { return *data_; }

 private:
  std::shared_ptr<const AbstractionData> data_;
};

Abstraction abstract(const Model& model, const AbstractionOptions& options = {});

}  // namespace tightreach
