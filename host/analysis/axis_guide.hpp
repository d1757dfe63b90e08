// Chooses the axis along which to halve a piece, from a trial of every axis on it or an ancestor.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/analysis/targets.hpp"

namespace tightreach {

/// A linear model of how far some faces of a result move in when the initial box is halved.
class AxisGuide {
 public:
  /// `halves` are the results of both halves of `piece` along each of `axes`, one after another.
  AxisGuide(const Box& piece, const Box& result, std::vector<std::size_t> faces,
            std::vector<std::size_t> axes, std::span<const BoxRun> halves);

  bool knows(std::size_t face) const;

  /// The axis that leaves least of the halves beyond `targets`; none if no axis helps.
  std::optional<std::size_t> choose(const Box& piece, const Box& result,
                                    const Targets& targets) const;

  /// Whether halving `piece` along `axis` did about as much for `face` as the model says.
  bool predicted(const Box& piece, const Box& result, std::size_t face, std::size_t axis,
                 std::span<const BoxRun> halves) const;

 private:
  double gain(std::size_t face, std::size_t axis, std::size_t half) const {
    return gains_[(axis * 2 + half) * faces_.size() + face];
  }

  std::vector<std::size_t> faces_;
  std::vector<std::size_t> axes_;
  std::vector<double> gains_;  // Per unit of the piece's width.
};

}  // namespace tightreach
