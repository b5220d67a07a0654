#include "nnls/gram.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "nnls/lawson_hanson.hpp"

namespace multicoset {

GramMatrix::GramMatrix(Index size, Index max_rank, Index runs, Index origin, Index step,
                       Index stored)
    : size_(size),
      max_rank_(std::clamp<Index>(max_rank, 1, size)),
      runs_(runs),
      origin_(origin),
      step_(step),
      storage_(stored + kAlgebraPadding) {}

GramMatrix GramMatrix::dense(const double* entries, Index size, Index max_rank) {
  GramMatrix gram(size, max_rank, 1, 0, size, size * size);
  std::copy_n(entries, size * size, gram.storage_.data());
  return gram;
}

GramMatrix GramMatrix::scaled(const double* entries, Index stride, const double* scales, Index size,
                              Index max_rank) {
  GramMatrix gram(size, max_rank, 1, 0, size, size * size);
  for (Index i = 0; i < size; ++i) {
    double* const row = &gram.storage_[i * size];
    for (Index j = 0; j < size; ++j) row[j] = entries[i * stride + j] * (scales[i] * scales[j]);
  }
  return gram;
}

GramMatrix GramMatrix::circulant(const double* g, Index period, Index max_rank) {
  GramMatrix gram(period, max_rank, 1, period, -1, 2 * period);
  for (Index i = 0; i < 2 * period; ++i) gram.storage_[i] = g[i % period];
  return gram;
}

GramMatrix GramMatrix::folded(const double* g, Index period, Index max_rank) {
  GramMatrix gram(period / 2 + 1, max_rank, 2, period, -1, 2 * period + 1);
  for (Index i = 0; i <= 2 * period; ++i) gram.storage_[i] = g[i % period] / 2;
  return gram;
}

namespace {

constexpr Index kIterationsPerColumn = 30;

// Updates the Cholesky factor of the passive columns' Gram matrix, in n^2 steps for each change.
class GramProblem {
 public:
  GramProblem(const AlgebraKernels& kernels, const GramMatrix& gram)
      : kernels_(kernels),
        gram_(gram),
        length_(round_up(gram.size(), kAlgebraPadding)),
        storage_(4 * length_),
        h_(storage_.data()),
        gradient_(h_ + length_),
        entries_(gradient_ + length_),
        above_(entries_ + length_),
        runs_(gram.runs() * gram.max_rank()),
        weights_(runs_.size()) {}

  // Scales h to about 1 by a power of two, which rounds nothing, and returns its exponent.
  int load(const double* h) {
    double largest = 0;
    for (Index j = 0; j < gram_.size(); ++j) largest = std::max(largest, std::abs(h[j]));
    int exponent = 0;
    std::frexp(largest, &exponent);
    exponent = std::clamp(exponent, -1000, 1000);
    const double factor = std::ldexp(1.0, -exponent);
    for (Index j = 0; j < gram_.size(); ++j) h_[j] = h[j] * factor;
    return exponent;
  }

  Index choose(const TriangularFactor& factor, const double* x, const Penalties& penalties) {
    Index count = 0;
    for (const Index column : factor.columns()) {
      for (Index which = 0; which < gram_.runs(); ++which, ++count) {
        runs_[count] = gram_.run(column, which);
        weights_[count] = x[column];
      }
    }
    std::copy_n(h_, length_, gradient_);
    kernels_.subtract(runs_.data(), weights_.data(), count, length_, gradient_);
    const Index best = steepest(gradient_, penalties);
    return best >= 0 && gradient_[best] > kGramGradientNoise ? best : -1;
  }

  bool append(TriangularFactor& factor, Index column, bool downhill) {
    const Index rank = factor.size();
    for (Index i = 0; i < rank; ++i) entries_[i] = gram_(factor.columns()[i], column);
    factor.solve_transposed(entries_, above_);
    std::fill(above_ + rank, above_ + round_up(rank, kAlgebraPadding), 0.0);
    const double* const vectors[] = {above_, factor.projection()};
    double products[2];
    kernels_.dots(vectors, 2, above_, rank, products);
    const double whole = gram_(column, column), schur = whole - products[0];
    if (!(schur > kGramIndependence * whole)) return false;
    const double diagonal = std::sqrt(schur), projection = (h_[column] - products[1]) / diagonal;
    if (downhill && !(projection > 0)) return false;
    factor.append(column, above_, diagonal, projection);
    return true;
  }

  double remove(TriangularFactor& factor, Index position) {
    return factor.remove(position, [](Index, double, double) {});
  }

 private:
  const AlgebraKernels& kernels_;
  const GramMatrix& gram_;
  Index length_;
  Buffer<double> storage_;
  double *h_, *gradient_, *entries_, *above_;
  std::vector<const double*> runs_;
  std::vector<double> weights_;
};

}  // namespace

bool solve_gram_nnls(const GramMatrix& gram, const double* right_sides, Index count, int workers,
                     Cancellation& cancellation, double* x, std::optional<Index> max_iterations) {
  const AlgebraKernels& kernels = active_target().algebra;
  const Index size = gram.size();
  // These short, dependent loops take about as long as ten times the work would in the filter.
  const double work = 10.0 * count * size * gram.max_rank() * gram.max_rank();
  std::atomic<bool> solved{true};
  run_tasks(count, workers, work, cancellation, [&](TaskQueue& queue) {
    GramProblem problem(kernels, gram);
    LawsonHanson<GramProblem> solver(kernels, size, gram.max_rank());
    for (Index task; queue.pop(task);) {
      double* solution = x + task * size;
      const double unit = std::ldexp(1.0, problem.load(right_sides + task * size));
      for (Index j = 0; j < size; ++j) solution[j] /= unit;
      if (!solver.solve(problem, solution, max_iterations.value_or(kIterationsPerColumn * size),
                        cancellation)) {
        solved = false;
      }
      for (Index j = 0; j < size; ++j) solution[j] *= unit;
    }
  });
  return solved;
}

}  // namespace multicoset
