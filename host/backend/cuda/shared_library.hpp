// A library that is loaded at run time and stays loaded.
#pragma once

#include <dlfcn.h>

#include <string>

#include "tightreach/error.hpp"

namespace tightreach::cuda {

class SharedLibrary {
 public:
  /// Throws Error with the loader's reason.
  explicit SharedLibrary(const std::string& name) : handle_(dlopen(name.c_str(), RTLD_NOW)) {
    if (handle_ == nullptr) throw Error(dlerror());
  }

  template <class Function>
  void bind(Function*& function, const char* symbol) const {
    function = reinterpret_cast<Function*>(dlsym(handle_, symbol));
    if (function == nullptr) throw Error(dlerror());
  }
  bool has(const char* symbol) const { return dlsym(handle_, symbol) != nullptr; }

 private:
  void* handle_;
};

}  // namespace tightreach::cuda
