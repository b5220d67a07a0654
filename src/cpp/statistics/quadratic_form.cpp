#include "statistics/quadratic_form.hpp"

#include <algorithm>

namespace multicoset {

namespace {
// A symmetric matrix is read in this many strips, each from the diagonal on. That takes 9/16 of
// the work of the whole.
constexpr Index kStrips = 8;
}  // namespace

FormCovariance::FormCovariance(const Steering& steering, Algebra& algebra, Index most)
    : steering_(steering),
      algebra_(algebra),
      strip_(padded(ceil_div(steering.unknowns(), kStrips))),
      moments_(steering.columns(), steering.columns()),
      product_(strip_, most) {}

void FormCovariance::set(const ComplexMatrix& v, const ComplexMatrix& r_times_v) {
  const Index size = steering_.unknowns();
  algebra_.squared_products(v, r_times_v, steering_.is_real(), moments_);
  mirror_upper(moments_, steering_.columns());
  steering_.fold_symmetric(moments_);
  // What lies beside a strip's diagonal block counts twice, and `variances` doubles it all.
  for (Index i = 0; i < size; ++i) {
    const Index first = i - i % strip_;
    for (Index j = first; j < std::min(first + strip_, size); ++j) moments_[i][j] /= 2;
  }
}

void FormCovariance::variances(const double* weights, Index stride, Index count, double* out) {
  const Index size = steering_.unknowns();
  std::fill_n(out, padded(count), 0.0);
  for (Index top = 0; top < size; top += strip_) {
    const double* const rest = weights + top * stride;
    const Index rows = std::min(strip_, size - top);
    algebra_.multiply(moments_.from(top, top), rest, stride, Update::assign, product_[0],
                      product_.stride(), rows, count, size - top);
    algebra_.add_column_products(rest, stride, product_, rows, count, out);
  }
  for (Index j = 0; j < count; ++j) out[j] *= 2;
}

}  // namespace multicoset
