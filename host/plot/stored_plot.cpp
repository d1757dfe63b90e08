// Tells the kinds of stored results apart, and draws those that the library has no class for.
#include "host/plot/stored_plot.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "host/io/box_file.hpp"
#include "host/model/csv_number.hpp"
#include "host/plot/canvas.hpp"
#include "host/plot/samples.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach::plotting {
namespace {

std::string file_name_of(const std::string& path) {
  return std::filesystem::path(path).filename().string();
}

/// The delimiter of a file from `simulate --out`; none if the reader's first line is another's.
std::optional<char> runs_delimiter(CsvReader& reader) {
  if (!reader.next_line()) return std::nullopt;
  CsvFields fields;
  for (const char delimiter : {',', ';', '\t'}) {
    split_fields(reader.line(), delimiter, fields);
    if (fields.size() > 2 && fields[0] == "run" && fields[1] == "time") return delimiter;
  }
  return std::nullopt;
}

// Every column after the time, inputs and disturbances too, can go on an axis.
Figure draw_runs(CsvReader& reader, char delimiter, const PlotOptions& options) {
  const CsvFields header = reader.fields(delimiter);
  const std::vector<std::string> names(header.begin() + 2, header.end());
  const View view(names, options.axes);
  std::vector<Trajectory> runs;
  bool has_more = false;
  for (double run = -1; reader.next_line();) {
    std::vector<double> row;
    for (const std::string_view field : reader.fields(delimiter)) {
      const std::optional<double> number = parse_csv_number(field);
      if (!number) reader.refuse(quoted_text(field) + " is not a number");
      row.push_back(*number);
    }
    if (row.empty()) continue;
    if (row.size() != header.size()) {
      reader.refuse(fmt::format("expected {} numbers, but found {}", header.size(), row.size()));
    }
    if (runs.empty() || row[0] != run) {
      has_more = runs.size() == sample_count(options);
      if (has_more) break;
      runs.emplace_back();
      run = row[0];
    }
    runs.back().times.push_back(row[1]);
    runs.back().states.emplace_back(row.begin() + 2, row.end());
  }
  Canvas canvas(view);
  canvas.trajectories("trajectories", run_style, runs);
  return canvas.finish(file_name_of(reader.path()) +
                       (has_more ? fmt::format(": the first {} runs", runs.size()) : ""));
}

std::vector<std::string> state_names(const BoxFile& file, const std::optional<Model>& model) {
  if (model) return model->states();
  std::vector<std::string> names = file.states;
  while (names.size() < file.state_count) names.push_back(fmt::format("x{}", names.size() + 1));
  return names;
}

void draw_box_file(Canvas& canvas, const View& view, const BoxFile& file, bool inner,
                   Extent& extent, const Execution& execution) {
  Projection projection(view);
  Tube tube{file.times};
  file.for_each_batch(execution, "drawing", [&](std::span<const double> batch) {
    extent.add(batch);
    if (tube.times.empty()) return projection.add_batch(batch);
    tube.bounds.insert(tube.bounds.end(), batch.begin(), batch.end());
  });
  const Style style = inner ? inner_style : outer_style;
  canvas.boxes(inner ? "inner boxes" : "boxes", style, projection);
  canvas.tube(inner ? "inner bounds" : "bounds", style, tube);
}

Figure draw_box_files(const StoredPlot& request) {
  const Execution& execution = request.options.execution;
  const auto outer = BoxFile::open(request.path, {}, execution);
  const auto inner =
      request.inner_path.empty() ? nullptr : BoxFile::open(request.inner_path, {}, execution);
  const std::vector<std::string> states = state_names(*outer, request.model);
  const bool timed = !outer->times.empty();
  const View view(states, timed && request.options.axes.empty() ? std::vector<std::string>{"time"}
                                                                : request.options.axes);
  Canvas canvas(view);
  Extent extent(states.size());
  for (const BoxFile* file : {outer.get(), inner.get()}) {
    if (file == nullptr) continue;
    const std::string& path = file == inner.get() ? request.inner_path : request.path;
    if (file->state_count != states.size() || (!file->states.empty() && file->states != states)) {
      throw InputError(fmt::format("{}: its states are not those of {}", path,
                                   request.model ? "the model" : request.path));
    }
    if (view.over_time() && file->times.empty() && states.size() > 1) {
      throw InputError(path + " holds no times: for bounds over time, plot the file of --tube");
    }
    draw_box_file(canvas, view, *file, file == inner.get(), extent, execution);
  }
  if (extent.box().lower[0] > extent.box().upper[0]) {
    warn(execution, "no box in " + request.path + " has bounds");
  }
  if (request.model) {
    if (const auto box = request.model->initial()) canvas.box("initial", initial_style, *box);
    const Description& model = request.model->description();
    canvas.goal(model.system.graph, model.goal, extent.box(), {0, timed ? outer->times.back() : 0});
  }
  return canvas.finish(file_name_of(request.path));
}

}  // namespace

Figure StoredPlot::draw() const {
  const StopScope scope(options.execution);
  const auto refuse_overlays = [&] {
    if (!model && inner_path.empty()) return;
    throw InputError("--model and --inner go only with a file of boxes or a tube");
  };
  if (!File::open(path).is_regular()) throw InputError(path + " is not a regular file");
  if (const StoredKind kind = stored_kind(path); kind != StoredKind::Other) {
    refuse_overlays();
    return kind == StoredKind::Controller ? plot(Controller::load(path), options)
                                          : plot(Abstraction::load(path), options);
  }
  const std::string extension = extension_of(path);
  if (extension == ".toml" || extension == ".json" || extension == ".scs" || extension == ".h") {
    throw InputError(path +
                     " is no stored result: plot a file from --out or --tube, or give --plot to "
                     "the command that computes it");
  }
  if (extension == ".csv") {
    CsvReader reader(File::open(path), "", options.execution);
    reader.limit_line_bytes(std::size_t{1} << 28);
    if (const std::optional<char> delimiter = runs_delimiter(reader)) {
      refuse_overlays();
      return draw_runs(reader, *delimiter, options);
    }
  }
  return draw_box_files(*this);
}

}  // namespace tightreach::plotting
