#include "likelihood/constrained_step.hpp"

#include <algorithm>
#include <cmath>

#include "nnls/gram.hpp"
#include "tuning.hpp"

namespace multicoset {

ConstrainedStep::ConstrainedStep(Index size, Index rank, Algebra& algebra)
    : size_(size),
      rank_(rank),
      algebra_(algebra),
      cholesky_(rank == size ? size : 0),
      is_free_(size),
      packed_(padded(size)),
      trial_(padded(size)),
      scales_(size) {}

void ConstrainedStep::solve(const Matrix& fisher, const double* h, bool is_first, double* x) {
  if (is_first) std::fill_n(x, size_, 0.0);
  for (Index j = 0; j < size_; ++j) is_free_[j] = is_first || x[j] > 0;
  if (rank_ < size_ || !pivot_in_blocks(fisher, h, x)) pivot_one_by_one(fisher, h, x);
}

// Block principal pivoting (Portugal, Judice and Vicente, Mathematics of Computation 63, 1994):
// every unknown with a wrong sign changes sides at once. It takes a few rounds or else cycles, and
// then leaves its best round in x as a start.
bool ConstrainedStep::pivot_in_blocks(const Matrix& fisher, const double* h, double* x) {
  Index fewest = size_ + 1;
  bool is_pinning = start_pinning(fisher, h);
  for (int patience = 0; patience >= 0;) {
    is_pinning = is_pinning && pinned_->solve(is_free_, trial_.data());
    if (!is_pinning && !solve_free(fisher, h)) break;
    Index wrong = 0;
    for (Index j = 0; j < size_; ++j) {
      bool is_wrong = trial_[j] < 0;
      if (!is_free_[j]) {
        const double* const row = fisher[j];
        double explained;
        algebra_.vectors.dots(&row, 1, trial_.data(), size_, &explained);
        is_wrong = h[j] - explained > kGramGradientNoise * std::abs(h[j]);
      }
      is_free_[j] ^= is_wrong;
      wrong += is_wrong;
    }
    if (wrong < fewest) {
      for (Index j = 0; j < size_; ++j) x[j] = std::max(trial_[j], 0.0);
      if (wrong == 0) return true;
      fewest = wrong, patience = tuning::kPivotingPatience;
    } else {
      --patience;
    }
  }
  return false;
}

bool ConstrainedStep::start_pinning(const Matrix& fisher, const double* h) {
  using namespace tuning;
  const Index zeros = std::count(is_free_.begin(), is_free_.end(), false);
  if (size_ < kLeastSizeToPin || zeros * kStartPinnedOneIn > size_) return false;
  if (!cholesky_.factor(algebra_, fisher, size_, kLeastPinnedPivot)) return false;
  if (!pinned_) pinned_.emplace(size_, size_ / kMostPinnedOneIn, algebra_);
  pinned_->start(cholesky_, h);
  return true;
}

bool ConstrainedStep::solve_free(const Matrix& fisher, const double* h) {
  free_.clear();
  for (Index j = 0; j < size_; ++j) {
    if (is_free_[j]) free_.push_back(j);
  }
  const Index count = Index(free_.size());
  for (Index i = 0; i < count; ++i) {
    const double* const from = fisher[free_[i]];
    double* const to = cholesky_.matrix()[i];
    if (count == size_) {
      std::copy(from + i, from + count, to + i);
    } else {
      for (Index j = i; j < count; ++j) to[j] = from[free_[j]];
    }
    packed_[i] = h[free_[i]];
  }
  if (!cholesky_.factor(algebra_, count, kGramIndependence)) return false;
  cholesky_.solve(algebra_, packed_.data());
  std::fill_n(trial_.data(), size_, 0.0);
  for (Index i = 0; i < count; ++i) trial_[free_[i]] = packed_[i];
  return true;
}

// Lawson and Hanson's method, which copes with dependent columns. It needs a unit diagonal, since
// whitened unknowns differ by the dynamic range.
void ConstrainedStep::pivot_one_by_one(const Matrix& fisher, const double* h, double* x) {
  for (Index j = 0; j < size_; ++j) {
    scales_[j] = 1 / std::sqrt(fisher[j][j]);
    packed_[j] = h[j] * scales_[j];
    x[j] /= scales_[j];
  }
  const auto unit = GramMatrix::scaled(fisher[0], fisher.stride(), scales_.data(), size_, rank_);
  solve_gram_nnls(unit, packed_.data(), 1, 1, algebra_.cancellation, x);
  for (Index j = 0; j < size_; ++j) x[j] *= scales_[j];
}

}  // namespace multicoset
