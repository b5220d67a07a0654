#include "adaptive/adaptive.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "adaptive/bins.hpp"

namespace multicoset {

namespace {

// Graduated non-convexity: the prior's scale starts wide, where the cost is nearly convex, and
// shrinks by this factor with each step. Edges are thus placed before they become costly to change.
constexpr double kFirstScale = 3, kScaleFactor = 0.75;
// The largest change of one log power in one step, and the halvings of the backtracking search.
constexpr double kLargestChange = 2.5;
constexpr int kHalvings = 6;
// The fit ends once no log power changes by the first, or the cost falls by less than the second
// for each node.
constexpr double kChangeTolerance = 0.03, kCostTolerance = 1e-3;
// Conjugate gradients stop at this relative residual, which takes about four iterations.
constexpr double kResidualTolerance = 0.05;
constexpr int kMostIterations = 50;
// A ridge, for a node that neither data nor neighbours determine: a Gaussian prior on each log
// power, with a standard deviation of 1 / sqrt(kRidge) = 7 nepers, or 30 dB.
constexpr double kRidge = 0.02;
// The lower limit of a power, 140 dB below the mean.
constexpr double kLowestLogPower = -32;
// Rounds of Gaussian belief propagation between the bins and the chain.
constexpr int kPropagationRounds = 2;
// The prior shrinks spectral lines. As a line's height above the running median rises from the
// first number of standard errors to the second, its estimate goes over to the unshrunk one, as in
// firm thresholding. A Hann window makes a line three nodes wide, so the median takes seven.
constexpr double kLowerThreshold = 3, kUpperThreshold = 5;
constexpr Index kMedianRadius = 3;
constexpr double kTypicalSteps = 20;

double dot(const Values& u, const Values& v) {
  return multicoset::dot(u.data(), v.data(), Index(u.size()));
}

// A Fisher step is a relative change of power, so it is at least -1. Taken as a change of log
// power, it could lower that by only one neper at a time.
double log_change(double step) {
  if (step >= 0) return std::min(step, kLargestChange);
  return std::log(std::max(1 + step, std::exp(-kLargestChange)));
}

class Fit {
 public:
  Fit(const Steering& steering, const Grid& grid, int workers, Cancellation& cancellation)
      : grid_(grid),
        entries_(grid.bins * steering.unknowns()),
        bins_(steering, grid, workers, cancellation),
        chain_(grid.nodes, grid.is_closed) {}

  bool solve(const double* covariances, double snapshots, int max_steps, double* out) {
    const double unit = bins_.observe(covariances, snapshots);
    std::fill_n(out, kFindings * entries_, 0.0);
    if (unit == 0) return true;
    const bool converged = find_mode(max_steps);
    write_estimates(out);
    for (const Index finding : {kPower, kUnshrunk, kUnshrunkError}) {
      for (Index i = 0; i < entries_; ++i) out[finding * entries_ + i] *= unit;
    }
    return converged;
  }

 private:
  // The MAP estimate, by Fisher scoring from a flat spectrum. Each step replaces the prior by its
  // quadratic majoriser, as in iteratively reweighted least squares (IRLS).
  bool find_mode(int max_steps) {
    double shares = 0;
    for (Index i = 0; i < entries_; ++i) shares += grid_.share[i];
    theta_.assign(grid_.nodes, std::log(double(grid_.bins) / shares));
    bins_.evaluate(theta_);
    double scale = std::max(kFirstScale, grid_.scale);
    for (int steps = 0; steps < max_steps; ++steps) {
      bins_.reweight();
      chain_.majorise(theta_, scale);
      if (!descend(newton_step(), scale) && scale == grid_.scale) return true;
      scale = std::max(kScaleFactor * scale, grid_.scale);
    }
    return false;
  }

  // Conjugate gradients, preconditioned by the prior's Hessian plus the Fisher matrix's diagonal.
  Values newton_step() {
    const Index nodes = grid_.nodes;
    Values residual = bins_.slope(), product(nodes), step(nodes), preconditioned(nodes);
    chain_.add_product(theta_, product);
    for (Index i = 0; i < nodes; ++i) residual[i] -= product[i];
    Values diagonal = bins_.information();
    for (double& entry : diagonal) entry += kRidge;
    chain_.factor(diagonal);
    chain_.solve(residual, preconditioned);
    Values direction = preconditioned;
    double size = dot(residual, preconditioned);
    const double enough = kResidualTolerance * kResidualTolerance * size;
    for (int iteration = 0; iteration < kMostIterations && size > enough; ++iteration) {
      for (Index i = 0; i < nodes; ++i) product[i] = kRidge * direction[i];
      chain_.add_product(direction, product);
      bins_.add_product(direction, product);
      const double curvature = dot(direction, product);
      if (!(curvature > 0)) break;
      for (Index i = 0; i < nodes; ++i) {
        step[i] += size / curvature * direction[i];
        residual[i] -= size / curvature * product[i];
      }
      chain_.solve(residual, preconditioned);
      const double before = std::exchange(size, dot(residual, preconditioned));
      for (Index i = 0; i < nodes; ++i)
        direction[i] = preconditioned[i] + size / before * direction[i];
    }
    return step;
  }

  // A backtracking line search. Returns false once the fit has converged.
  bool descend(const Values& step, double scale) {
    const double before = bins_.cost() + chain_.penalty(theta_, scale);
    Values trial(grid_.nodes);
    for (int halvings = 0; halvings <= kHalvings; ++halvings) {
      double largest = 0;
      for (Index i = 0; i < grid_.nodes; ++i) {
        const double change = std::ldexp(log_change(step[i]), -halvings);
        trial[i] = std::max(theta_[i] + change, kLowestLogPower);
        largest = std::max(largest, std::abs(trial[i] - theta_[i]));
      }
      bins_.evaluate(trial);
      if (const double fall = before - bins_.cost() - chain_.penalty(trial, scale); fall >= 0) {
        theta_.swap(trial);
        return largest > kChangeTolerance && fall > kCostTolerance * double(grid_.nodes);
      }
    }
    bins_.evaluate(theta_);
    return false;
  }

  void write_estimates(double* out) {
    bins_.reweight();
    chain_.match_tails(theta_, grid_.scale);
    Values information = bins_.information(), prior_precision;
    for (int round = 0; round < kPropagationRounds; ++round) {
      prior_precision = chain_.neighbour_precision(information);
      for (double& entry : prior_precision) entry += kRidge;
      information = bins_.marginal_information(prior_precision);
    }
    const Values slope = bins_.slope();
    for (Index i = 0; i < entries_; ++i) {
      const Index node = grid_.node[i];
      const double power = grid_.share[i] * std::exp(theta_[node]);
      const double unshrunk = power * (1 + slope[node] / information[node]);
      const double error = power / std::sqrt(information[node]);
      double restored = 0;
      // An error above the power itself puts the linearisation out of its range.
      if (unshrunk > kLowerThreshold * error && error < power) {
        const double base =
            std::min(chain_.median_around(theta_, node, kMedianRadius), theta_[node]);
        const double height = (unshrunk - grid_.share[i] * std::exp(base)) / error;
        restored =
            std::clamp((height - kLowerThreshold) / (kUpperThreshold - kLowerThreshold), 0.0, 1.0);
      }
      out[kPower * entries_ + i] = power + restored * (unshrunk - power);
      out[kLogError * entries_ + i] = 1 / std::sqrt(information[node] + prior_precision[node]);
      out[kUnshrunk * entries_ + i] = unshrunk;
      out[kUnshrunkError * entries_ + i] = error;
    }
    // This restores the total power, which the prior takes from the tallest peaks.
    bins_.take_em_step(out + kPower * entries_);
  }

  const Grid& grid_;
  const Index entries_;
  Bins bins_;
  Chain chain_;
  Values theta_;
};

}  // namespace

bool solve_adaptive(const Steering& steering, const Grid& grid, const double* covariances,
                    const double* snapshots, Index count, int max_steps, int workers,
                    Cancellation& cancellation, double* out) {
  // Threads take whole records where those outnumber the bins, and else share each record's bins.
  const bool by_record = count >= std::min<Index>(grid.bins, 4 * workers);
  const double work = kTypicalSteps * double(count * grid.bins) * steering.step_work();
  std::atomic<bool> converged{true};
  run_tasks(count, by_record ? workers : 1, work, cancellation, [&](TaskQueue& queue) {
    Fit fit(steering, grid, by_record ? 1 : workers, cancellation);
    for (Index record; queue.pop(record);) {
      if (!fit.solve(covariances + record * grid.bins * steering.covariance_size(),
                     snapshots[record], max_steps,
                     out + record * kFindings * grid.bins * steering.unknowns())) {
        converged = false;
      }
    }
  });
  return converged;
}

}  // namespace multicoset
