#include "adaptive/adaptive.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "adaptive/bins.hpp"

namespace multicoset {

namespace {

// The prior starts this wide and narrows by this factor with each step, so that edges find their
// places before they become costly to move. Starting at 1.5 cost 0.1 dB on real recordings,
// and narrowing more slowly gained nothing.
constexpr double kFirstScale = 3, kNarrowing = 0.75;
// The longest move of one log power in one step, and the halvings that a line search may take.
constexpr double kLongestMove = 2.5;
constexpr int kHalvings = 6;
// The fit ends once no power moves by this much, or the cost falls by less than this for each node.
// Ten times the fall cost 0.1 dB, and a tenth gained 0.05.
constexpr double kSettledMove = 0.03, kSettledFall = 1e-3;
// Conjugate gradients stop at this share of the first residual, which takes about four iterations.
constexpr double kResidualShare = 0.05;
constexpr int kMostIterations = 50;
// The precision of a prior on each log power alone, of 7 nepers or 30 dB, for a node that neither
// data nor neighbours determine.
constexpr double kLoneNodePrecision = 0.02;
// Nothing is sought this far, 140 dB, below the mean power.
constexpr double kLowestLogPower = -32;
// Rounds of passing precisions between the bins and the chain.
constexpr int kPrecisionRounds = 2;
// A line gets its measured height back as it rises from this many standard errors to that many,
// above the median of the nodes within this reach. A Hann window makes a line three nodes wide.
constexpr double kDoubtfulLine = 3, kCertainLine = 5;
constexpr Index kLineReach = 3;
// These restore the total power, which the prior shaves off the tallest peaks.
constexpr int kExpectationSteps = 1;
constexpr double kTypicalSteps = 20;

double dot(const Values& u, const Values& v) {
  return multicoset::dot(u.data(), v.data(), Index(u.size()));
}

// A Fisher step is really a relative change of power. Taken as a change of log power, it could
// fall by only one neper at a time.
double move_for(double step) {
  if (step >= 0) return std::min(step, kLongestMove);
  return std::log(std::max(1 + step, std::exp(-kLongestMove)));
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
    report(out);
    for (const Index finding : {kPower, kMeasured, kMeasuredError}) {
      for (Index i = 0; i < entries_; ++i) out[finding * entries_ + i] *= unit;
    }
    return converged;
  }

 private:
  // Fisher scoring from a flat spectrum, with the prior replaced by springs at each step.
  bool find_mode(int max_steps) {
    double shares = 0;
    for (Index i = 0; i < entries_; ++i) shares += grid_.share[i];
    theta_.assign(grid_.nodes, std::log(double(grid_.bins) / shares));
    bins_.evaluate(theta_);
    double scale = std::max(kFirstScale, grid_.scale);
    for (int steps = 0; steps < max_steps; ++steps) {
      bins_.reweigh();
      chain_.linearise(theta_, scale);
      if (!descend(newton_step(), scale) && scale == grid_.scale) return true;
      scale = std::max(kNarrowing * scale, grid_.scale);
    }
    return false;
  }

  // Conjugate gradients, preconditioned by the chain and the data's diagonal.
  Values newton_step() {
    const Index nodes = grid_.nodes;
    Values residual = bins_.slope(), product(nodes), step(nodes), guess(nodes);
    chain_.add_product(theta_, product);
    for (Index i = 0; i < nodes; ++i) residual[i] -= product[i];
    Values diagonal = bins_.information();
    for (double& entry : diagonal) entry += kLoneNodePrecision;
    chain_.factor(diagonal);
    chain_.solve(residual, guess);
    Values direction = guess;
    double size = dot(residual, guess);
    const double enough = kResidualShare * kResidualShare * size;
    for (int iteration = 0; iteration < kMostIterations && size > enough; ++iteration) {
      for (Index i = 0; i < nodes; ++i) product[i] = kLoneNodePrecision * direction[i];
      chain_.add_product(direction, product);
      bins_.add_product(direction, product);
      const double curvature = dot(direction, product);
      if (!(curvature > 0)) break;
      for (Index i = 0; i < nodes; ++i) {
        step[i] += size / curvature * direction[i];
        residual[i] -= size / curvature * product[i];
      }
      chain_.solve(residual, guess);
      const double before = std::exchange(size, dot(residual, guess));
      for (Index i = 0; i < nodes; ++i) direction[i] = guess[i] + size / before * direction[i];
    }
    return step;
  }

  // Moves as far along the step as lowers the cost. Returns false once that changes little.
  bool descend(const Values& step, double scale) {
    const double before = bins_.cost() + chain_.penalty(theta_, scale);
    Values trial(grid_.nodes);
    for (int halvings = 0; halvings <= kHalvings; ++halvings) {
      double largest = 0;
      for (Index i = 0; i < grid_.nodes; ++i) {
        const double move = std::ldexp(move_for(step[i]), -halvings);
        trial[i] = std::max(theta_[i] + move, kLowestLogPower);
        largest = std::max(largest, std::abs(trial[i] - theta_[i]));
      }
      bins_.evaluate(trial);
      if (const double fall = before - bins_.cost() - chain_.penalty(trial, scale); fall >= 0) {
        theta_.swap(trial);
        return largest > kSettledMove && fall > kSettledFall * double(grid_.nodes);
      }
    }
    bins_.evaluate(theta_);
    return false;
  }

  void report(double* out) {
    bins_.reweigh();
    chain_.loosen(theta_, grid_.scale);
    Values information = bins_.information(), support;
    for (int round = 0; round < kPrecisionRounds; ++round) {
      support = chain_.support(information);
      for (double& entry : support) entry += kLoneNodePrecision;
      information = bins_.marginal_information(support);
    }
    const Values slope = bins_.slope();
    for (Index i = 0; i < entries_; ++i) {
      const Index node = grid_.node[i];
      const double power = grid_.share[i] * std::exp(theta_[node]);
      const double measured = power * (1 + slope[node] / information[node]);
      const double error = power / std::sqrt(information[node]);
      double restored = 0;
      // An error above the power itself is too large for the linearisation to be believed.
      if (measured > kDoubtfulLine * error && error < power) {
        const double base = std::min(chain_.median_around(theta_, node, kLineReach), theta_[node]);
        const double height = (measured - grid_.share[i] * std::exp(base)) / error;
        restored = std::clamp((height - kDoubtfulLine) / (kCertainLine - kDoubtfulLine), 0.0, 1.0);
      }
      out[kPower * entries_ + i] = power + restored * (measured - power);
      out[kLogError * entries_ + i] = 1 / std::sqrt(information[node] + support[node]);
      out[kMeasured * entries_ + i] = measured;
      out[kMeasuredError * entries_ + i] = error;
    }
    for (int step = 0; step < kExpectationSteps; ++step) {
      bins_.take_expectation(out + kPower * entries_);
    }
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
