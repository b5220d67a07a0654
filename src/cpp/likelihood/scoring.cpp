#include "likelihood/scoring.hpp"

#include <algorithm>
#include <atomic>
#include <limits>

#include "likelihood/constrained_step.hpp"
#include "likelihood/line_search.hpp"

namespace multicoset {

namespace {

// Stop once a step is this many standard errors long, all unknowns together, or once the predicted
// fall in cost is lost in rounding.
constexpr double kStepTolerance = 0.03;
constexpr double kLeastFall = 1e-10;
constexpr double kTypicalSteps = 6;

// Each step is least squares after whitening by the current R(x). Whitening nulls strong emitters,
// which keeps their estimation noise out of the weak subbands.
class Scoring {
 public:
  Scoring(const Steering& steering, double snapshots, int max_steps, Cancellation& cancellation)
      : size_(steering.unknowns()),
        max_steps_(max_steps),
        tolerance_(std::max(kStepTolerance * kStepTolerance / snapshots, kLeastFall)),
        // With fewer than 2q snapshots, an unloaded MVDR beam would null its own signal.
        loading_(std::max(0.0, 1 - snapshots / double(2 * steering.channels()))),
        algebra_(cancellation),
        likelihood_(steering, algebra_),
        line_(steering, algebra_),
        constrained_(size_, steering.rank(), algebra_),
        fisher_(steering.columns(), steering.columns()),
        vectors_(5, steering.columns()) {}

  bool solve(const double* covariance, double* out) {
    const double unit = likelihood_.observe(covariance);
    const bool converged = unit == 0 || iterate();
    for (Index j = 0; j < size_; ++j) out[j] = unit == 0 ? 0 : unit * x_[j];
    return converged;
  }

 private:
  bool iterate() {
    // The MVDR spectrum already has the right dynamic range.
    likelihood_.mvdr_spectrum(loading_, x_);
    for (int steps = 0; steps < max_steps_; ++steps) {
      algebra_.cancellation.check();
      if (!likelihood_.move_to(x_)) return false;
      likelihood_.gradient(gradient_);
      likelihood_.fisher(fisher_);
      algebra_.multiply_symmetric(fisher_, size_, x_, product_);
      for (Index j = 0; j < size_; ++j) product_[j] -= gradient_[j];
      constrained_.solve(fisher_, product_, steps == 0, target_);

      double longest = std::numeric_limits<double>::infinity();
      for (Index j = 0; j < size_; ++j) {
        step_[j] = target_[j] - x_[j];
        if (step_[j] < 0) longest = std::min(longest, x_[j] / -step_[j]);
      }
      algebra_.multiply_symmetric(fisher_, size_, step_, product_);
      if (dot(step_, product_, size_) <= tolerance_) {
        std::copy_n(target_, size_, x_);
        return true;
      }
      const double length = line_.best_length(likelihood_, step_, longest);
      if (length == 0) return true;
      for (Index j = 0; j < size_; ++j) x_[j] = std::max(x_[j] + length * step_[j], 0.0);
    }
    return false;
  }

  Index size_;
  int max_steps_;
  double tolerance_, loading_;
  Algebra algebra_;
  Likelihood likelihood_;
  LineSearch line_;
  ConstrainedStep constrained_;
  Matrix fisher_, vectors_;
  double *x_ = vectors_[0], *target_ = vectors_[1], *step_ = vectors_[2];
  double *gradient_ = vectors_[3], *product_ = vectors_[4];
};

}  // namespace

bool maximise_likelihood(const Steering& steering, const double* covariances, Index count,
                         double snapshots, int max_steps, int workers, Cancellation& cancellation,
                         double* x) {
  std::atomic<bool> converged{true};
  const double work = kTypicalSteps * double(count) * steering.step_work();
  run_tasks(count, workers, work, cancellation, [&](TaskQueue& queue) {
    Scoring scoring(steering, snapshots, max_steps, cancellation);
    for (Index task; queue.pop(task);) {
      const double* covariance = covariances + task * steering.covariance_size();
      if (!scoring.solve(covariance, x + task * steering.unknowns())) converged = false;
    }
  });
  return converged;
}

}  // namespace multicoset
