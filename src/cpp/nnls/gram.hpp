// NNLS from the normal equations, for well-scaled problems whose Gram matrix is cheap.
#pragma once

#include <limits>
#include <optional>

#include "buffer.hpp"
#include "parallel.hpp"

namespace multicoset {

// A column is dependent if its Schur complement is below this share of its diagonal entry.
constexpr double kGramIndependence = 1e-13;
// A gradient is rounding noise below this share of the right side.
constexpr double kGramGradientNoise = 16 * std::numeric_limits<double>::epsilon();

// A symmetric positive semidefinite matrix. Each column is the sum of one or two runs of the
// stored numbers, so a circulant takes O(size) memory.
class GramMatrix {
 public:
  static GramMatrix dense(const double* entries, Index size, Index max_rank);

  // G[i][j] = entries[i * stride + j] * scales[i] * scales[j]
  static GramMatrix scaled(const double* entries, Index stride, const double* scales, Index size,
                           Index max_rank);

  // G[i][j] = g[(i - j) mod period]
  static GramMatrix circulant(const double* g, Index period, Index max_rank);

  // The circulant with unknowns j and -j tied, for j up to period / 2:
  // G[i][j] = (g[(i - j) mod period] + g[(i + j) mod period]) / 2
  static GramMatrix folded(const double* g, Index period, Index max_rank);

  Index size() const { return size_; }
  Index max_rank() const { return max_rank_; }
  Index runs() const { return runs_; }
  const double* run(Index column, Index which) const {
    return storage_.data() + origin_ + (which == 0 ? step_ : -step_) * column;
  }
  double operator()(Index row, Index column) const {
    return run(column, 0)[row] + (runs_ == 2 ? run(column, 1)[row] : 0);
  }

 private:
  GramMatrix(Index size, Index max_rank, Index runs, Index origin, Index step, Index stored);

  Index size_, max_rank_, runs_, origin_, step_;
  Buffer<double> storage_;
};

// For each of `count` right sides h, minimises x'Gx / 2 - h'x over x >= 0, starting from the x
// given. Returns false if any reached the iteration limit.
bool solve_gram_nnls(const GramMatrix& gram, const double* right_sides, Index count, int workers,
                     Cancellation& cancellation, double* x,
                     std::optional<Index> max_iterations = {});

}  // namespace multicoset
