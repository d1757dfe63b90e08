// `tightreach plot`.
#include <filesystem>

#include "host/cli/shared_flags.hpp"
#include "host/plot/canvas.hpp"
#include "host/plot/stored_plot.hpp"

namespace tightreach::cli {
namespace {

class PlotCommand : public ModelCommand {
 public:
  void declare(Flags& flags) override {
    flags.positional("FILE", stored_.path, "What --out or --tube wrote");
    flags.file("--out", plot_flags_.path, "The .svg file (default: FILE with that extension)");
    flags.file("--plot", plot_flags_.path, "The same as --out");
    plot_flags_.declare_view(flags);
    flags.file("--inner", stored_.inner_path, "Lay these inner boxes over those of FILE");
    flags.file("--model", model_flags_.path, "Add this model's names, [initial] and [goal]");
    model_flags_.declare_settings(flags);
  }

  Report run(const Execution& console) override {
    std::string& picture = plot_flags_.path;
    if (picture.empty()) picture = std::filesystem::path(stored_.path).replace_extension(".svg");
    if (!model_flags_.path.empty()) stored_.model = model_flags_.load();
    stored_.options = plot_flags_.options;
    stored_.options.execution = console;
    plotting::svg_path(picture);
    stored_.draw().save(picture);
    return {Json::object().set("plot", picture), "Wrote " + picture + "\n"};
  }

 private:
  plotting::StoredPlot stored_;
};

const Registration<PlotCommand> plot_registration("plot", "A picture of a stored result");

}  // namespace
}  // namespace tightreach::cli
