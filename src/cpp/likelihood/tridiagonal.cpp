#include "likelihood/tridiagonal.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace multicoset {

namespace {
// Matrices here have entries of about 1, so a squared length below this is as good as zero.
constexpr double kNegligible = 1e-200;
constexpr Index kReflectionsPerCheck = 32;
}  // namespace

Tridiagonal::Tridiagonal(Index size)
    : size_(size),
      reflector_(2, size, false),
      diagonal_(size),
      off_diagonal_(size),
      phases_(size, 1.0) {}

// Householder's method (Golub and Van Loan, Matrix Computations, section 8.3.1). It leaves complex
// numbers beside the diagonal, whose phases then go into the basis.
void Tridiagonal::reduce(Algebra& algebra, ComplexMatrix& m, ComplexMatrix* other) {
  double *const re = reflector_.re[0], *const im = reflector_.im[0];
  for (Index k = 0, next = 1; next < size_; ++k, ++next) {
    if (next % kReflectionsPerCheck == 0) algebra.cancellation.check();
    re[k] = im[k] = 0;
    double squared = 0;
    for (Index i = next; i < size_; ++i) {
      re[i] = m.re[k][i], im[i] = -m.im[k][i];
      squared += re[i] * re[i] + im[i] * im[i];
    }
    const double length = std::sqrt(squared),
                 lead_squared = re[next] * re[next] + im[next] * im[next];
    const double lead = std::sqrt(lead_squared);
    std::complex<double> phase = 1;
    if (lead_squared > kNegligible) phase = std::complex(re[next], im[next]) / lead;
    if (next + 1 < size_ && squared > kNegligible) {
      re[next] += phase.real() * length, im[next] += phase.imag() * length;
      const double scale = 1 / std::sqrt(length * (length + lead));
      for (Index i = next; i < size_; ++i) re[i] *= scale, im[i] *= scale;
      algebra.kernels.reflect(m.planes(), reflector_.planes(), size_, next, next);
      if (other) algebra.kernels.reflect(other->planes(), reflector_.planes(), size_, next, 0);
      phase = -phase;
    }
    diagonal_[k] = m.re[k][k];
    off_diagonal_[k] = length;
    phases_[next] = phases_[k] * phase;
  }
  diagonal_[size_ - 1] = m.re[size_ - 1][size_ - 1];
  for (Index i = 0; other && i < size_; ++i) {
    const double c = phases_[i].real(), s = phases_[i].imag();
    for (Index j = 0; j < i; ++j) {
      const double x = other->re[i][j], y = other->im[i][j];
      other->re[i][j] = (c * x + s * y) * phases_[j].real() - (c * y - s * x) * phases_[j].imag();
    }
  }
}

bool Tridiagonal::is_above(double level) const {
  double carried = 0;
  for (Index i = 0; i < size_; ++i) {
    const double pivot = diagonal_[i] - level - carried;
    if (!(pivot > 0)) return false;
    carried = off_diagonal_[i] * off_diagonal_[i] / pivot;
  }
  return true;
}

// By bisection, from Gershgorin's bound.
double Tridiagonal::lowest_eigenvalue() const {
  double high = *std::min_element(diagonal_.begin(), diagonal_.end());
  double low = high - 2 * *std::max_element(off_diagonal_.begin(), off_diagonal_.end());
  for (int bit = 0; bit < std::numeric_limits<double>::digits; ++bit) {
    const double middle = (low + high) / 2;
    (is_above(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace multicoset
