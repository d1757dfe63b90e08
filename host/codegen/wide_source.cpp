#include "host/codegen/wide_source.hpp"

#include <fmt/core.h>

#include <array>

#include "host/codegen/source.hpp"

namespace tightreach::wide {
namespace {

std::string emit_ports(const Pass& pass) {
  constexpr std::array access_names{"Number", "Index",   "Total", "Same",
                                    "Next",   "Strided", "Listed"};
  std::string ports;
  for (const auto& [access, slot] : pass.ports) {
    ports += fmt::format("{{Access::{}, {}}}, ", access_names.at(static_cast<std::size_t>(access)),
                         slot);
  }
  std::string peaks;
  for (const kernels::Peak peak : pass.peak_kinds)
    peaks += fmt::format("{}, ", static_cast<int>(peak));
  return fmt::format(
      "struct Ports {{\n"
      "  static constexpr int inputs = {}, outputs = {}, peaks = {}, skips = {};\n"
      "  static constexpr bool sums = {};\n"
      "  TIGHTREACH_INLINE static Port port(int k) {{\n"
      "    constexpr Port all[] = {{{}{{}}}};\n    return all[k];\n  }}\n"
      "  TIGHTREACH_INLINE static int peak(int k) {{\n"
      "    constexpr int all[] = {{{}0}};\n    return all[k];\n  }}\n}};\n",
      pass.inputs, pass.outputs, pass.peaks, pass.skips, pass.sums, ports, peaks);
}

}  // namespace

std::string emit_passes(const Program& program, std::span<const std::size_t> chosen) {
  std::string text = "#include \"kernels/passes/pass_run.hpp\"\n";
  for (const std::size_t k : chosen) {
    const std::string name = fmt::format("pass{}", k);
    text += fmt::format("\n{}namespace {} {{\n{}}}\nTIGHTREACH_PASS({})\n",
                        emit_model(program.passes[k].plan, name), name,
                        emit_ports(program.passes[k]), k);
  }
  return text;
}

}  // namespace tightreach::wide
