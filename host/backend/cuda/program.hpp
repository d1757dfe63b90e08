// A plan's kernels, compiled for a device and loaded on it.
#pragma once

#include <span>
#include <string>

#include "host/backend/cuda/resources.hpp"

namespace tightreach::cuda {

/// Beyond this NVRTC takes many minutes, and a GPU has no interpreter for the rest.
inline constexpr std::size_t max_device_instructions = 60'000;

/// The source of the kernel `run_boxes`, which takes a kernels::WarpLaunch.
std::string kernel_source(const Plan& plan);

/// The image for this device, from the cache or from NVRTC, whose time is added to `seconds`.
std::string cached_image(const std::string& source, const Device& device, double& seconds,
                         const std::vector<std::string>& options = {});

/// Puts the constants where `Warp::Constants` of this module reads them, given the array that is
/// returned.
DeviceArray<double> upload_constants(CUcontext context, const Module& module,
                                     std::span<const double> constants, Precision precision);

/// Made while the device's primary context is current.
struct Program {
  Program(const Plan& plan, const Device& target);

  Device device;
  CUcontext context;
  double compile_seconds = 0;
  Module model;
  Module chunks;
  CUfunction fill_chunk;
  CUfunction run_boxes;
  CUfunction finish_chunk;
  DeviceArray<double> constants;
  DeviceArray<int> tables;
};

}  // namespace tightreach::cuda
