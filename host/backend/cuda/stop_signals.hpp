// While NVRTC parses, it takes SIGINT and SIGTERM for itself, and answers them by exiting the whole
// process: without a checkpoint, and with Python's interpreter in it. This takes them back.
#pragma once

#include <dlfcn.h>

#include <array>
#include <csignal>
#include <string_view>

namespace tightreach::cuda {

class StopSignals {
 public:
  /// Notes the process's own handlers.
  StopSignals() {
    for (std::size_t k = 0; k < numbers.size(); ++k) sigaction(numbers[k], nullptr, &own_[k]);
  }

  /// Leaves alone a handler that the process has installed since.
  void reclaim() const {
    for (std::size_t k = 0; k < numbers.size(); ++k) {
      struct sigaction current {};
      sigaction(numbers[k], nullptr, &current);
      // NVRTC gives a handler back without its flags.
      const bool altered = current.sa_handler == own_[k].sa_handler
                               ? current.sa_flags != own_[k].sa_flags
                               : is_in_nvrtc(reinterpret_cast<void*>(current.sa_handler));
      if (altered) sigaction(numbers[k], &own_[k], nullptr);
    }
  }

 private:
  static constexpr std::array numbers{SIGINT, SIGTERM};

  static bool is_in_nvrtc(void* address) {
    Dl_info library{};
    return dladdr(address, &library) != 0 &&
           std::string_view(library.dli_fname).find("libnvrtc") != std::string_view::npos;
  }

  std::array<struct sigaction, numbers.size()> own_{};
};

}  // namespace tightreach::cuda
