#include "nnls/dense.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/dispatch.hpp"
#include "nnls/lawson_hanson.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

// A unit column is dependent if less than this lies outside the passive columns' span.
constexpr double kIndependence = 1e-14;
// A gradient is rounding noise below this share of the sum of its terms' sizes.
constexpr double kGradientNoise = 8 * kEpsilon;

bool is_finite(double value) { return std::isfinite(value); }

// Works on a copy whose columns and right side have unit length, so no scale matters. Q is kept
// explicitly, by Gram-Schmidt, which leaves the other columns untouched.
class DenseProblem {
 public:
  DenseProblem(const AlgebraKernels& kernels, const DenseMatrix& a, const double* b)
      : kernels_(kernels),
        length_(round_up(a.rows, kAlgebraPadding)),
        max_rank_(std::min(a.rows, a.columns)),
        storage_((a.columns + max_rank_ + 3) * length_),
        columns_(a.columns),
        basis_(max_rank_),
        norms_(a.columns),
        noise_(a.columns),
        gradient_(a.columns),
        above_(max_rank_),
        correction_(max_rank_) {
    double* next = storage_.data();
    const auto take = [&] { return std::exchange(next, next + length_); };
    b_ = take(), residual_ = take();
    double* const sizes = take();
    std::generate(columns_.begin(), columns_.end(), take);
    std::generate(basis_.begin(), basis_.end(), take);

    std::copy_n(b, a.rows, b_);
    b_norm_ = normalise(b_);
    std::copy_n(b_, length_, residual_);
    for (Index first = 0; first < a.columns; first += kAlgebraPadding) {
      // A cache line of columns at a time suits either memory order.
      const Index last = std::min(first + kAlgebraPadding, a.columns);
      for (Index i = 0; i < a.rows; ++i) {
        const double* row = a.data + i * a.row_stride;
        for (Index j = first; j < last; ++j) columns_[j][i] = row[j * a.column_stride];
      }
      for (Index j = first; j < last; ++j) {
        const double* column = columns_[j];
        norms_[j] = normalise(columns_[j]);
        for (Index i = 0; i < length_; ++i) sizes[i] = std::copysign(b_[i], column[i]);
        noise_[j] = kGradientNoise * dot(column, sizes);
      }
    }
  }

  Index max_rank() const { return max_rank_; }

  bool finite() const {
    return is_finite(b_norm_) && std::all_of(norms_.begin(), norms_.end(), is_finite);
  }

  Index choose(const TriangularFactor& factor, const double*, const Penalties& penalties) {
    Index column = choose_from_shortlist(penalties);
    if (column < 0) column = choose_from_all(penalties);
    if (column < 0 && reorthogonalise_residual(factor.size())) column = choose_from_all(penalties);
    return column;
  }

  bool append(TriangularFactor& factor, Index column, bool /*downhill*/) {
    const Index rank = factor.size();
    double* q = basis_[rank];
    std::copy_n(columns_[column], length_, q);
    double norm = project_out(rank, q, above_.data());
    // Cancellation leaves q short of orthogonal; a second pass is always enough.
    if (norm < 0.5) {
      norm = project_out(rank, q, correction_.data());
      for (Index i = 0; i < rank; ++i) above_[i] += correction_[i];
    }
    if (!(norm > kIndependence)) return false;
    scale(q, 1 / norm);
    const double projection = dot(q, residual_);
    if (!(projection > 0)) return false;
    kernels_.subtract(&basis_[rank], &projection, 1, length_, residual_);
    factor.append(column, above_.data(), norm, projection);
    return true;
  }

  double remove(TriangularFactor& factor, Index position) {
    const double left = factor.remove(position, [&](Index i, double c, double s) {
      kernels_.rotate(basis_[i], basis_[i + 1], length_, c, s);
    });
    const double weight = -left;
    kernels_.subtract(&basis_[factor.size()], &weight, 1, length_, residual_);
    return left;
  }

  // Returns x to the caller's units, and gives the norm of the residual recomputed from it.
  double finish(double* x) {
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      if (x[j] == 0) continue;
      kernels_.subtract(&columns_[j], x + j, 1, length_, b_);
      x[j] *= b_norm_ / norms_[j];
    }
    return b_norm_ * normalise(b_);
  }

 private:
  double dot(const double* u, const double* v) const {
    double result;
    kernels_.dots(&u, 1, v, length_, &result);
    return result;
  }

  void scale(double* v, double factor) const {
    for (Index i = 0; i < length_; ++i) v[i] *= factor;
  }

  // Scales v to unit length, and returns the length it had.
  double normalise(double* v) const {
    double squared = dot(v, v), rescaled = 1;
    if (squared < 0x1p-600 || squared > 0x1p600) {
      rescaled = squared < 1 ? 0x1p600 : 0x1p-600;
      scale(v, rescaled);
      squared = dot(v, v);
    }
    const double norm = std::sqrt(squared);
    if (norm > 0) scale(v, 1 / norm);
    return norm / rescaled;
  }

  double project_out(Index rank, double* v, double* coefficients) const {
    kernels_.dots(basis_.data(), rank, v, length_, coefficients);
    kernels_.subtract(basis_.data(), coefficients, rank, length_, v);
    return std::sqrt(dot(v, v));
  }

  // A small residual still carries the rounding of the large one it came from, which hides the
  // gradients of nearly dependent columns. Projecting again leaves only its own.
  bool reorthogonalise_residual(Index rank) {
    const double norm = project_out(rank, residual_, correction_.data());
    if (norm > residual_scale_ / 2 || norm < kGradientNoise) return false;
    for (double& noise : noise_) noise *= norm / residual_scale_;
    residual_scale_ = norm;
    return true;
  }

  Index choose_from_all(const Penalties& penalties) {
    kernels_.dots(columns_.data(), Index(columns_.size()), residual_, length_, gradient_.data());
    for (std::size_t j = 0; j < gradient_.size(); ++j) gradient_[j] -= noise_[j];
    const Index best = steepest(gradient_.data(), penalties);
    if (best >= 0 && Index(columns_.size()) * length_ >= tuning::kShortlistMinElements) {
      fill_shortlist(penalties, tuning::kShortlistDecay * gradient_[best]);
    }
    return best;
  }

  // Partial pricing: any descent column keeps the iteration finite, so most steps need not read the
  // whole matrix.
  void fill_shortlist(const Penalties& penalties, double threshold) {
    shortlist_threshold_ = threshold;
    shortlist_.clear();
    for (Index j = 0; j < Index(gradient_.size()); ++j) {
      if (gradient_[j] + penalties[j] > threshold) shortlist_.push_back(j);
    }
    const Index kept = std::min(tuning::kShortlistColumns, Index(shortlist_.size()));
    std::partial_sort(shortlist_.begin(), shortlist_.begin() + kept, shortlist_.end(),
                      [&](Index i, Index j) { return gradient_[i] > gradient_[j]; });
    shortlist_.resize(kept);
  }

  Index choose_from_shortlist(const Penalties& penalties) {
    const auto excluded = [&](Index j) { return penalties[j] != 0; };
    shortlist_.erase(std::remove_if(shortlist_.begin(), shortlist_.end(), excluded),
                     shortlist_.end());
    const Index count = Index(shortlist_.size());
    const double* columns[tuning::kShortlistColumns] = {};
    double slopes[tuning::kShortlistColumns];
    for (Index i = 0; i < count; ++i) columns[i] = columns_[shortlist_[i]];
    kernels_.dots(columns, count, residual_, length_, slopes);
    Index best = -1;
    double largest = shortlist_threshold_;
    for (Index i = 0; i < count; ++i) {
      const double slope = slopes[i] - noise_[shortlist_[i]];
      if (slope > largest) best = shortlist_[i], largest = slope;
    }
    return best;
  }

  const AlgebraKernels& kernels_;
  Index length_, max_rank_;
  Buffer<double> storage_;
  std::vector<double*> columns_, basis_;
  double *b_, *residual_;
  double b_norm_, residual_scale_ = 1;
  std::vector<double> norms_, noise_, gradient_, above_, correction_;
  std::vector<Index> shortlist_;
  double shortlist_threshold_ = 0;
};

}  // namespace

NnlsResult solve_dense_nnls(const DenseMatrix& a, const double* b, Index max_iterations,
                            Cancellation& cancellation, double* x) {
  const AlgebraKernels& kernels = active_target().algebra;
  std::fill_n(x, a.columns, 0.0);
  DenseProblem problem(kernels, a, b);
  if (!problem.finite()) return {NnlsStatus::not_finite, 0};
  LawsonHanson<DenseProblem> solver(kernels, a.columns, problem.max_rank());
  const bool solved = solver.solve(problem, x, max_iterations, cancellation);
  const double residual_norm = problem.finish(x);
  if (!std::all_of(x, x + a.columns, is_finite)) return {NnlsStatus::not_finite, 0};
  return {solved ? NnlsStatus::solved : NnlsStatus::iteration_limit, residual_norm};
}

}  // namespace multicoset
