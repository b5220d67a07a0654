// Times each Cholesky factorisation at the other's job. Build the CMake target bench_cholesky.
//
// A covariance is complex, and needs its factor's inverse. The blocked real factorisation would
// take it as the real matrix [Re -Im; Im Re]. A Fisher matrix is real, and needs only the factor.
#include "likelihood/cholesky.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>

using namespace multicoset;

namespace {

// Positive definite, since the diagonal dominates.
ComplexMatrix example(Index size) {
  ComplexMatrix m(size, size, false);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) m.re[i][j] = std::cos(double(i * j));
  }
  m.add_to_diagonal(double(size + 1));
  return m;
}

template <class Work>
double least_microseconds(Work work) {
  double least = INFINITY;
  for (int trial = 0; trial < 200; ++trial) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - start;
    least = std::min(least, time.count());
  }
  return least;
}

double time_whiten(Algebra& algebra, Index size) {
  const ComplexMatrix m = example(size);
  ComplexMatrix factor(size, size, false), whitener(size, size, false);
  return least_microseconds([&] {
    factor.assign(m);
    algebra.kernels.whiten(factor.planes(), whitener.planes(), size);
  });
}

double time_blocked(Algebra& algebra, Index size, Index inverse_columns) {
  const ComplexMatrix m = example(size);
  Cholesky cholesky(size);
  Matrix inverse(size, size);
  return least_microseconds([&] {
    cholesky.factor(algebra, m.re, size);
    if (!inverse_columns) return;
    std::fill_n(inverse[0], size * inverse.stride(), 0.0);
    for (Index i = 0; i < inverse_columns; ++i) inverse[2 * i][i] = 1;
    cholesky.solve_lower(algebra, inverse, inverse_columns);
  });
}

}  // namespace

int main() {
  Cancellation never([] { return false; });
  Algebra algebra(never);
  std::puts("microseconds        whiten   blocked");
  for (const Index q : {9, 16, 32}) {
    std::printf("covariance %4d  %9.2f %9.2f\n", int(q), time_whiten(algebra, q),
                time_blocked(algebra, 2 * q, q));
  }
  for (const Index size : {64, 256}) {
    std::printf("Fisher     %4d  %9.2f %9.2f\n", int(size), time_whiten(algebra, size),
                time_blocked(algebra, size, 0));
  }
}
