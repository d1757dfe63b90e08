// Reads [arrays]: lists, lists of rows, and the paths of files.
#include <filesystem>

#include "host/model/reader/array_file.hpp"
#include "host/model/reader/limits.hpp"
#include "host/model/reader/tables.hpp"
#include "host/support/file.hpp"
#include "host/support/text.hpp"

namespace tightreach::reader {
namespace {

std::shared_ptr<const std::string> bytes_of_file(const std::string& path) {
  File file = File::open(path);
  if (!file.is_regular()) throw InputError(path + ": this is not a regular file");
  if (file.size() > max_array_file_bytes) {
    throw InputError(fmt::format("{}: the file is larger than the limit of {} bytes", path,
                                 max_array_file_bytes));
  }
  std::string bytes(file.size(), 0);
  bytes.resize(file.read(bytes));
  return std::make_shared<const std::string>(std::move(bytes));
}

Array array_in_file(const std::string& name, Description& model, const ModelFiles* stored) {
  const std::string path =
      stored != nullptr ? name : (std::filesystem::path(model.file).parent_path() / name).string();
  if (stored != nullptr && !stored->contains(name)) {
    throw InputError(name + ": the file is not stored with the model");
  }
  const std::string extension = extension_of(name);
  if (extension == ".mat" || extension == ".npz" || extension == ".xlsx" || extension == ".gz") {
    throw InputError(path + ": save it as .csv, .npy or Matrix Market .mtx");
  }
  auto& bytes = model.files[name];
  if (!bytes) bytes = stored != nullptr ? stored->at(name) : bytes_of_file(path);
  return parse_array_file(*bytes, path);
}

void read_written_array(const Item& item, Scope& scope, Symbol& symbol) {
  if (item.kind != Item::Kind::List) item.expected("a list, a list of rows, or the path of a file");
  const std::string name = quoted_text(item.key);
  const bool by_rows = !item.items.empty() && item.items[0].kind == Item::Kind::List;
  symbol.dimensions = {std::ssize(item.items), by_rows ? std::ssize(item.items[0].items) : 1};
  if (symbol.dimensions.size() == 0) item.place.fail("the array {} is empty", name);
  symbol.body.place = item.place;
  for (const Item& row : item.items) {
    const std::span entries = by_rows ? std::span(row.list()) : std::span(&row, 1);
    if (std::ssize(entries) != symbol.dimensions.columns) {
      row.place.fail("row {} of the array {} has {} entries, but its first has {}",
                     &row - item.items.data() + 1, name, entries.size(), symbol.dimensions.columns);
    }
    for (const Item& entry : entries) symbol.body.parts.push_back(scope.unchecked(entry));
  }
}

}  // namespace

void read_arrays(const Item& root, Scope& scope, Description& model, const ModelFiles* stored) {
  const Item* table = root.find("arrays");
  if (table == nullptr) return;
  for (const Item& item : table->table()) {
    Syntax key;
    Symbol symbol = declared_by(item.key, item.place, Role::Array, Syntax::Kind::Name, key);
    if (item.kind != Item::Kind::Text) {
      read_written_array(item, scope, symbol);
    } else {
      try {
        Array array = array_in_file(item.text, model, stored);
        symbol.dimensions = {array.rows(), array.columns()};
        symbol.array = scope.builder.add_array(std::move(array));
      } catch (const InputError& error) {
        item.place.fail("the array {}: {}", quoted_text(item.key), error.what());
      }
    }
    scope.names.declare(std::move(symbol));
  }
}

}  // namespace tightreach::reader
