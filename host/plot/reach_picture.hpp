// The picture of a `reach` run. It can take the boxes as they stream by, so none need be kept.
#pragma once

#include "host/plot/canvas.hpp"
#include "host/plot/samples.hpp"

namespace tightreach::plotting {

class ReachPicture {
 public:
  /// Throws InputError for bad options, so make it before the run.
  ReachPicture(Model model, PlotOptions options);
  ReachPicture(const ReachPicture&) = delete;
  ReachPicture& operator=(const ReachPicture&) = delete;

  void add_results(std::span<const double> batch) { results_.add_batch(batch); }
  void add_results_from(const std::string& path);
  bool needs_tube() const { return view_.over_time(); }

  Figure draw(const ReachOptions& run, const ReachResult& result);
  Figure draw(const VerifyResult& result, const Tube& tube);

 private:
  std::vector<Box> read_initial(const ReachOptions& run, Projection& projection);
  std::vector<Trajectory> sample(std::span<const Box> starts, double horizon, bool backward) const;
  ReachOptions repeat_of(const ReachOptions& run) const;
  std::optional<ReachResult> counterpart_of(const ReachOptions& run, bool under) const;
  void draw_sets(Canvas& canvas, const ReachResult& result, const Projection& boxes);

  Model model_;
  PlotOptions options_;
  View view_;
  std::uint64_t samples_;
  Projection results_;
  Extent extent_;
};

}  // namespace tightreach::plotting
