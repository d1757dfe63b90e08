#include "host/post/sets.hpp"

#include "host/support/stop.hpp"

namespace tightreach {

std::vector<Box> BoxSource::boxes_from(std::uint64_t first, std::size_t states) {
  constexpr std::size_t bounds_per_part = 1 << 16;
  poll_stop();
  Columns part(states, std::min<std::uint64_t>(count() - first, 1 + bounds_per_part / states));
  fill(first, part.count, part.view());
  std::vector<Box> boxes(part.count);
  for (std::size_t b = 0; b < part.count; ++b) boxes[b] = part.box_at(b);
  return boxes;
}

Sets::Sets(std::size_t states, std::size_t count)
    : hulls(states, count), outcomes(count), swept(states), cells(states) {}

Sets Sets::of(std::span<const Box> boxes) {
  Sets sets(boxes.empty() ? 0 : boxes[0].lower.size(), boxes.size());
  for (std::size_t b = 0; b < boxes.size(); ++b) sets.hulls.set_box(b, boxes[b]);
  return sets;
}

Sets Sets::picked(BoxSource& source, std::uint64_t first, std::span<const std::size_t> which,
                  std::size_t states) {
  Sets sets(states, which.size());
  Box box{std::vector<double>(states), std::vector<double>(states)};
  for (std::size_t b = 0; b < which.size(); ++b) {
    poll_stop(100 * states);
    source.fill(first + which[b], 1, {box.lower.data(), box.upper.data()});
    sets.hulls.set_box(b, box);
  }
  return sets;
}

void Sets::resize(std::size_t count) {
  hulls.resize(count);
  outcomes.resize(count);
}

void Sets::start(BoxSource& source, std::uint64_t first, std::size_t count, bool filled) {
  source_ = &source;
  first_ = first;
  outcomes.resize(count);
  if (!filled && !source.lattice().empty()) return;
  hulls.resize(count);
  source.fill(first, count, hulls.view());
}

BoxRun Sets::operator[](std::size_t set) const {
  return {hulls.box_at(set), outcomes[set], swept.count > 0 ? swept.box_at(set) : Box{}};
}

std::vector<std::size_t> Sets::where(bool (*test)(kernels::Outcome)) const {
  std::vector<std::size_t> found;
  for (std::size_t b = 0; b < count(); ++b) {
    if (test(outcomes[b])) found.push_back(b);
  }
  return found;
}

Sets Sets::select(std::span<const std::size_t> which) const {
  Sets chosen(hulls.states);
  chosen.hulls.count = which.size();
  chosen.hulls.values = select_rows(hulls.values, count(), which);
  chosen.outcomes = select_rows(outcomes, count(), which);
  chosen.extras_ = select_rows(extras_, count(), which);
  if (inputs.empty()) return chosen;
  chosen.sets_per_input = 1;
  const std::size_t width = inputs.size() / ((count() - 1) / sets_per_input + 1);
  for (const std::size_t b : which) {
    const double* const input = &inputs[b / sets_per_input * width];
    chosen.inputs.insert(chosen.inputs.end(), input, input + width);
  }
  return chosen;
}

Sets Sets::initial(std::span<const std::size_t> which) const {
  if (source_ == nullptr) return select(which);
  if (which.size() < count() / 64) return picked(*source_, first_, which, hulls.states);
  Sets all(hulls.states);
  all.start(*source_, first_, count(), true);
  return all.select(which);
}

void Sets::pack(Packer& packer) const {
  packer.put(first_).put_list(outcomes).put_list(hulls.values).put_list(extras_);
}

void Sets::unpack(Unpacker& packed, BoxSource* source) {
  source_ = source;
  first_ = packed.get<std::uint64_t>();
  outcomes = packed.get_list<kernels::Outcome>();
  hulls.count = count();
  hulls.values = packed.get_list<double>();
  extras_ = packed.get_list<double>();
  if (hulls.values.size() != 2 * hulls.states * count() ||
      (source != nullptr && (first_ > source->count() || count() > source->count() - first_))) {
    throw InputError("the stored boxes are of another job");
  }
}

}  // namespace tightreach
