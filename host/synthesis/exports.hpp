// The forms in which a controller is written. The extension of the path chooses one.
#pragma once

#include <cstdint>
#include <string>

#include "host/support/atomic_file.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::synthesis {

/// Throws InputError if the form cannot hold a controller of this model.
void require_exportable(const Model& model, const std::string& path);
/// Commits the file.
void export_controller(const Controller& controller, const std::string& path, AtomicFile& file,
                       const Execution& execution);

void require_scots_grid(const Model& model);
void write_scots(const Controller& controller, AtomicFile& file, const Execution& execution);
void write_c_header(const Controller& controller, AtomicFile& file, const Execution& execution);

template <class Visit>
void for_each_cell(const Grid& grid, const Execution& execution, const Visit& visit) {
  constexpr std::uint64_t cells_between_reports = 1 << 16;
  for (std::uint64_t cell = 0; cell < grid.cells(); ++cell) {
    if (cell % cells_between_reports == 0) {
      report_progress(execution, "writing",
                      static_cast<double>(cell) / static_cast<double>(grid.cells()));
    }
    poll_stop(16 * grid.inputs());
    visit(cell);
  }
}

}  // namespace tightreach::synthesis
