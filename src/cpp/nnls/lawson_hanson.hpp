// The Lawson-Hanson active-set iteration (Solving Least Squares Problems, chapter 23), apart from
// how the matrix is stored.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "buffer.hpp"
#include "nnls/factor.hpp"
#include "parallel.hpp"

namespace multicoset {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Added to a column's gradient: 0 if the column may enter, and minus infinity if not.
using Penalties = std::vector<double>;

// The column with the largest positive gradient among those that may enter, or -1.
inline Index steepest(const double* gradient, const Penalties& penalties) {
  Index best = -1;
  double largest = 0;
  for (Index j = 0; j < Index(penalties.size()); ++j) {
    if (const double slope = gradient[j] + penalties[j]; slope > largest) best = j, largest = slope;
  }
  return best;
}

// A Problem provides:
//   Index choose(factor, x, penalties)   a column whose gradient is above rounding, or -1
//   bool append(factor, column, downhill)  extends the factor, unless the column depends on the
//                                        others or, with `downhill`, would not come out positive
//   double remove(factor, position)      shrinks it, returning what TriangularFactor::remove does
template <class Problem>
class LawsonHanson {
 public:
  LawsonHanson(const AlgebraKernels& kernels, Index columns, Index max_rank)
      : factor_(kernels, max_rank),
        trial_(round_up(max_rank, kAlgebraPadding)),
        penalties_(columns) {}

  // `x` holds a feasible start on entry, and the solution on exit. Returns false if that took more
  // than `max_iterations` least-squares solves.
  bool solve(Problem& problem, double* x, Index max_iterations, Cancellation& cancellation) {
    factor_.clear();
    barred_.clear();
    std::fill(penalties_.begin(), penalties_.end(), 0.0);
    iterations_left_ = max_iterations;
    for (Index j = 0; j < Index(penalties_.size()); ++j) {
      if (x[j] > 0 && !factor_.full() && problem.append(factor_, j, false)) {
        penalties_[j] = kExcluded;
        if (factor_.size() % kStepsPerCheck == 0) cancellation.check();
      } else {
        x[j] = 0;
      }
    }
    double lost = 0;
    if (factor_.size() > 0 && !descend(problem, x, lost, cancellation)) return false;

    while (!factor_.full()) {
      const Index column = problem.choose(factor_, x, penalties_);
      if (column < 0) break;
      penalties_[column] = kExcluded;
      if (!problem.append(factor_, column, true)) {
        barred_.push_back(column);
        continue;
      }
      const double entered = factor_.projection()[factor_.size() - 1];
      if (!descend(problem, x, lost, cancellation)) return false;
      // In exact arithmetic each step lowers the residual. Barring a column that did not, until
      // another does, keeps rounding from making the iteration cycle.
      if (entered * entered > lost * (1 + kLeastProgress)) {
        for (const Index j : barred_) penalties_[j] = 0;
        barred_.clear();
      } else if (x[column] == 0) {
        penalties_[column] = kExcluded;
        barred_.push_back(column);
      }
    }
    return true;
  }

 private:
  static constexpr double kExcluded = -std::numeric_limits<double>::infinity();
  static constexpr double kLeastProgress = 1e-12;
  static constexpr Index kStepsPerCheck = 8;

  // Moves x towards the passive columns' least-squares solution, dropping each column that reaches
  // zero on the way. `lost` is what those add to the squared residual.
  bool descend(Problem& problem, double* x, double& lost, Cancellation& cancellation) {
    const std::vector<Index>& passive = factor_.columns();
    for (lost = 0;;) {
      if (iterations_left_-- <= 0) return false;
      if (iterations_left_ % kStepsPerCheck == 0) cancellation.check();
      factor_.solve(trial_.data());
      Index blocking = -1;
      double step = 2;
      for (Index i = 0; i < factor_.size(); ++i) {
        if (trial_[i] > 0) continue;
        const double now = x[passive[i]], room = now > 0 ? now / (now - trial_[i]) : 0;
        if (room < step) blocking = i, step = room;
      }
      if (blocking < 0) {
        for (Index i = 0; i < factor_.size(); ++i) x[passive[i]] = trial_[i];
        return true;
      }
      for (Index i = 0; i < factor_.size(); ++i) {
        double& value = x[passive[i]];
        value = std::max(0.0, value + step * (trial_[i] - value));
      }
      x[passive[blocking]] = 0;
      penalties_[passive[blocking]] = 0;
      const double left = problem.remove(factor_, blocking);
      lost += left * left;
    }
  }

  TriangularFactor factor_;
  Buffer<double> trial_;
  Penalties penalties_;
  std::vector<Index> barred_;
  Index iterations_left_ = 0;
};

}  // namespace multicoset
