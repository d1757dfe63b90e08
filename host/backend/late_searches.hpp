// The searches of a `cpu` kernel, as a library of their own that is compiled when a box first needs
// one. They take most of a large model's compile time, many runs never search, and the kernels of
// all integrators can share them.
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>

#include "host/codegen/native_library.hpp"
#include "host/plan/plan.hpp"

namespace tightreach {

class LateSearches {
 public:
  /// Source that follows the model and the alias `L` for its lanes, and sends its searches here.
  static std::string forwarding_source(const Plan& plan);

  /// `prologue` and `lanes` are the source before the model, and the definition of `L` after it.
  LateSearches(const Plan& plan, const std::string& prologue, const std::string& lanes,
               const NativeLibrary& kernel);

  /// Serves the searches of `launch`, which calls the kernel. Each polls for a stop. Throws
  /// what that or their compilation threw.
  void serve(const std::function<void()>& launch);
  double compile_seconds() const { return compile_seconds_; }

 private:
  /// Takes the objective's number and then the arguments of kernels::search.
  using Search = bool(int, const void*, bool, const void*, const void*, void*);

  static Search forward;
  Search* compiled();

  std::string source_;
  std::mutex mutex_;
  std::unique_ptr<NativeLibrary> library_;
  std::atomic<Search*> search_ = nullptr;
  std::atomic<double> compile_seconds_ = 0;
};

}  // namespace tightreach
