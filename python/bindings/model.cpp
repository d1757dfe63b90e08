// The class Model.
#include "host/model/reader.hpp"
#include "python/bindings/convert.hpp"
#include "python/bindings/session.hpp"

namespace tightreach::python {
namespace {

using GivenSettings = std::optional<nb::typed<nb::mapping, nb::any, nb::any>>;

nb::object table_helper(const char* name) {
  return nb::module_::import_("tightreach._tables").attr(name);
}

Model::Settings settings_of(const GivenSettings& given) {
  if (!given) return {};
  return nb::cast<Model::Settings>(table_helper("setting_texts")(*given));
}

Model parsed(const std::string& text, const std::string& file, const Model::Settings& settings,
             const ModelFiles* files = nullptr) {
  return run_plainly([&] {
    return Model(std::make_shared<const Description>(parse_model(text, file, settings, files)));
  });
}

// Nobody has seen the text of a model that was built in Python, so its errors quote their line.
Model built(const nb::any& dynamics, const GivenSettings& settings, const nb::kwargs& tables) {
  const auto text = nb::cast<std::string>(table_helper("model_text")(dynamics, tables));
  try {
    return parsed(text, "<model>", settings_of(settings));
  } catch (const InputError& error) {
    throw InputError(nb::cast<std::string>(table_helper("with_line")(text_of(error.what()), text)));
  }
}

Model restored(const std::string& text, const GivenSettings& settings, const nb::dict& stored) {
  ModelFiles files;
  for (const auto& [name, content] : stored) {
    const auto bytes = nb::cast<nb::bytes>(content);
    files[nb::cast<std::string>(name)] =
        std::make_shared<const std::string>(bytes.c_str(), bytes.size());
  }
  return parsed(text, "<model>", settings_of(settings), &files);
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model",
                    "x' = F(x, w), and all else that a model file says. Immutable.")
      .def(
          "__init__",
          [](Model* self, const nb::any& dynamics, const GivenSettings& settings,
             const nb::kwargs& tables) { new (self) Model(built(dynamics, settings, tables)); },
          "dynamics"_a, nb::kw_only(), "settings"_a = nb::none(), "tables"_a,
          nb::sig("def __init__(self, dynamics: typing.Any, *, settings: collections.abc.Mapping["
                  "typing.Any, typing.Any] | None = None, **tables: typing.Any) -> None"),
          "Builds a model from the keys and tables of a model file, given as keywords.\n\n"
          "`dynamics` is a dict with a string or a SymPy expression for each state; or, with\n"
          "`states`, a list of them or a function of any of x, u, w, p and t, which is traced.")
      .def_static(
          "load",
          [](const std::filesystem::path& path, const GivenSettings& settings) {
            const Model::Settings texts = settings_of(settings);
            return run_plainly([&] { return Model::load(path.string(), texts); });
          },
          "path"_a, "settings"_a = nb::none(),
          "Reads a model file. `settings` override parameters and give inputs, as --set does.")
      .def_static(
          "parse",
          [](const std::string& text, const GivenSettings& settings) {
            return parsed(text, "<model>", settings_of(settings));
          },
          "text"_a, "settings"_a = nb::none(), "Reads the text of a model file.")
      .def_static("_restore", restored)
      .def(
          "with_settings",
          [](const Model& self, const GivenSettings& settings) {
            const Description& model = self.description();
            Model::Settings all = settings_of(settings);
            all.insert(model.settings.begin(), model.settings.end());
            return parsed(model.text, model.file, all, &model.files);
          },
          "settings"_a, "The same model with other values of some parameters or inputs.")
      .def_prop_ro("states", &Model::states, "The states' names, in the order of every result.")
      .def_prop_ro("inputs", &Model::inputs, "The control inputs' names.")
      .def_prop_ro("disturbances", &Model::disturbances, "The disturbances' names.")
      .def_prop_ro(
          "initial", [](const Model& self) { return array_of(self.initial()); },
          nb::rv_policy::move, "The box [initial], of shape (2, states).")
      .def_prop_ro(
          "text", [](const Model& self) { return self.description().text; },
          "A model file that the program can run. It holds neither settings nor files.")
      .def(
          "__reduce__",
          [](const Model& self) {
            const Description& model = self.description();
            nb::dict files;
            for (const auto& [name, bytes] : model.files) {
              files[name.c_str()] = nb::bytes(bytes->data(), bytes->size());
            }
            return nb::make_tuple(table_helper("unpickle_model"),
                                  nb::make_tuple(model.text, model.settings, files));
          },
          nb::sig("def __reduce__(self) -> tuple[typing.Any, ...]"))
      .def("__repr__", [](const Model& self) {
        return nb::str("<tightreach.Model of {} states, {} inputs and {} disturbances>")
            .format(self.states().size(), self.inputs().size(), self.disturbances().size());
      });
}

}  // namespace tightreach::python
