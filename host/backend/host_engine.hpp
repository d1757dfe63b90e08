// The two back ends that run on the host. They share everything but the kernel, which `reference`
// interprets and `cpu` compiles.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "host/backend/engine.hpp"
#include "host/plan/plan.hpp"
#include "kernels/launch.hpp"

namespace tightreach {

struct HostKernel {
  Backend backend = Backend::Reference;
  double compile_seconds = 0;
  /// Called from several threads at once.
  std::function<void(const Plan&, const kernels::Launch&)> run;
  /// What its runs have spent on compiling so far.
  std::function<double()> late_seconds = [] { return 0.0; };
  /// Fewer sets take no less time, so no thread gets fewer.
  std::size_t team = 16;
};

HostKernel reference_kernel();
/// For a plan with a shape. `cpu` needs no compiler for it.
HostKernel shape_kernel(const Plan& plan, Backend backend);
void warn_of_fallback(const Execution& execution, std::string_view reason);

/// Throws CompilerError.
HostKernel cpu_kernel(const Plan& plan);
/// What `cpu_kernel` compiles.
std::string cpu_source(const Plan& plan);

/// Spreads each request over the cores, a tile at a time.
std::unique_ptr<Engine> make_host_engine(std::shared_ptr<const Plan> plan, HostKernel kernel,
                                         const Task& task, const Execution& execution);

}  // namespace tightreach
