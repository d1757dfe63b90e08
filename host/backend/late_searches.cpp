#include "host/backend/late_searches.hpp"

#include <fmt/core.h>

#include <utility>

#include "host/codegen/source.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

constexpr const char* search_parameters =
    "int number, const void* objective, bool maximise, const void* open, const void* in, void* out";

// An exception cannot pass through a kernel, so it waits here until the launch has ended.
thread_local LateSearches* serving = nullptr;
thread_local std::exception_ptr pending_exception;

std::string dispatch_source(const Plan& plan) {
  std::string cases;
  for (std::size_t k = 0; k < plan.objectives.size(); ++k) {
    cases += fmt::format(
        "  if (number == {0}) run(static_cast<const model::Objective{0}<L>*>(objective));\n", k);
  }
  return fmt::format(R"(
TIGHTREACH_EXPORT bool tightreach_search({}) {{
  const auto run = [&](auto* typed) {{
    tightreach::kernels::search(*typed, maximise, *static_cast<const L::Mask*>(open),
                                static_cast<const L::Real*>(in), static_cast<L::Real*>(out));
  }};
{}  return true;
}}
)",
                     search_parameters, cases);
}

}  // namespace

std::string LateSearches::forwarding_source(const Plan& plan) {
  std::string text = fmt::format(R"(
static bool (*forward)({});
TIGHTREACH_EXPORT void tightreach_connect(decltype(forward) host) {{ forward = host; }}
)",
                                 search_parameters);
  for (std::size_t k = 0; k < plan.objectives.size(); ++k) {
    text += fmt::format(R"(
template <>
void tightreach::kernels::search(const model::Objective{0}<L>& objective, bool maximise, L::Mask open,
                                 const L::Real* in, L::Real* out) {{
  if (forward({0}, &objective, maximise, &open, in, out)) return;
  for (int k = 0; k < SearchLayout::results; ++k) out[k] = L::nan();
}}
)",
                        k);
  }
  return text;
}

LateSearches::LateSearches(const Plan& plan, const std::string& prologue, const std::string& lanes,
                           const NativeLibrary& kernel)
    : source_(prologue + emit_objectives(plan) + lanes + dispatch_source(plan)) {
  kernel.function<void(Search*)>("tightreach_connect")(forward);
}

void LateSearches::serve(const std::function<void()>& launch) {
  serving = this;
  launch();
  if (pending_exception) std::rethrow_exception(std::exchange(pending_exception, nullptr));
}

bool LateSearches::forward(int number, const void* objective, bool maximise, const void* open,
                           const void* in, void* out) {
  if (pending_exception) return false;
  // A poll may call the user, who may launch other kernels on this thread.
  LateSearches* const self = serving;
  Search* search = nullptr;
  try {
    poll_stop();
    search = self->compiled();
  } catch (...) {
    pending_exception = std::current_exception();
  }
  serving = self;
  return search != nullptr && search(number, objective, maximise, open, in, out);
}

LateSearches::Search* LateSearches::compiled() {
  if (search_ != nullptr) return search_;
  std::unique_lock lock(mutex_, std::defer_lock);
  poll_until([&] { return lock.try_lock(); });
  if (search_ != nullptr) return search_;
  library_ = std::make_unique<NativeLibrary>(source_);
  compile_seconds_ = library_->compile_seconds();
  return search_ = library_->function<Search>("tightreach_search");
}

}  // namespace tightreach
