// An MPFR number that frees itself.
#pragma once

#include <mpfr.h>

namespace tightreach::testing {

class Big {
 public:
  explicit Big(double value, mpfr_prec_t bits = 53) {
    mpfr_init2(number_, bits);
    mpfr_set_d(number_, value, MPFR_RNDN);
  }
  Big(const Big&) = delete;
  Big& operator=(const Big&) = delete;
  ~Big() { mpfr_clear(number_); }

  mpfr_ptr get() { return number_; }

 private:
  mpfr_t number_;
};

}  // namespace tightreach::testing
