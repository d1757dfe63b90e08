// `tightreach invariant`.
#include <fmt/core.h>

#include "host/cli/shared_flags.hpp"
#include "host/cli/summary.hpp"
#include "tightreach/invariant.hpp"

namespace tightreach::cli {
namespace {

Report invariant_report(const Model& model, const InvariantResult& result) {
  Report report;
  report.unmet = !result.found();
  report.json.set("states", model.states()).set("invariant", result.found());
  // No rounding outward: a wider box need not be invariant.
  set_box(report.json, result.box);
  if (!result.found()) {
    report.json.set("reason", result.reason);
    report.text = fmt::format("No invariant box was found: {}\n", result.reason);
  } else {
    Json rates = Json::object();
    set_box(rates, result.rates);
    report.json.set("rates", rates).set("holds_initial", result.holds_initial);
    report.text = fmt::format("No trajectory leaves this set ({}; --json gives every digit)\n",
                              guarantee_name(result.certified));
    if (result.box) report.text += "\n" + box_table(model.states(), *result.box);
    if (result.parallelotope) report_parallelotope(*result.parallelotope, {}, report);
    if (model.initial()) {
      report.text += result.holds_initial
                         ? "\nIt holds [initial].\n"
                         : "\nIt does not hold [initial]: --hold-initial seeks one that does.\n";
    }
  }
  report.json.set("guarantee", guarantee_name(result.certified))
      .set("backend", name_of(result.backend));
  return report;
}

class InvariantCommand : public ModelCommand {
 public:
  void declare(Flags& flags) override {
    model_flags_.declare(flags);
    flags.flag("--hold-initial", options_.hold_initial, "Accept only a box that holds [initial]");
    declare_bounding(flags, options_);
    plot_flags_.declare(flags);
    execution_flags_.declare(flags);
  }

  Report run(const Execution& console) override {
    const Model model = prepare(console, options_.execution);
    const InvariantResult result = invariant(model, options_);
    if (result.found()) plot_flags_.draw([&] { return plot(model, result, plot_flags_.options); });
    return invariant_report(model, result);
  }

 private:
  InvariantOptions options_;
};

const Registration<InvariantCommand> invariant_command("invariant",
                                                       "Find a box that no trajectory leaves");

}  // namespace
}  // namespace tightreach::cli
