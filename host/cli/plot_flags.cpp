// Reads and checks the flags for pictures.
#include "host/cli/plot_flags.hpp"

#include <sstream>

#include "host/plot/samples.hpp"
#include "host/plot/svg.hpp"
#include "host/support/cluster.hpp"

namespace tightreach::cli {

void PlotFlags::declare(Flags& flags) {
  flags.file("--plot", path, "Draw the result in an .svg file");
  declare_view(flags);
}

void PlotFlags::declare_view(Flags& flags) {
  flags.option("--axes", "X,Y|t,...", "The picture's two states, or t and those to show over time",
               [this](const std::string& text) {
                 std::istringstream names(text);
                 options.axes.clear();
                 for (std::string name; std::getline(names >> std::ws, name, ',');) {
                   options.axes.push_back(name.erase(name.find_last_not_of(' ') + 1));
                 }
               });
  flags.count("--trajectories", options.trajectories, "How many trajectories the picture shows");
}

bool PlotFlags::open(std::span<const std::string> states, const Execution& execution) {
  if (path.empty()) {
    if (options.axes.empty() && !options.trajectories) return false;
    throw InputError("--axes and --trajectories need --plot FILE.svg");
  }
  plotting::svg_path(path);
  plotting::sample_count(options);
  const plotting::View checked(states, options.axes);
  options.execution = execution;
  if (Cluster::world().is_root()) file_ = std::make_unique<AtomicFile>(path);
  return true;
}

void PlotFlags::draw(const std::function<Figure()>& make) {
  if (path.empty()) return;
  Cluster::leave();
  if (!file_) return;
  file_->write(make().svg());
  file_->commit();
}

}  // namespace tightreach::cli
