#include "adaptive/bins.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace multicoset {

namespace {

// The least effective number of snapshots, so that a bin that fits badly still has some weight.
constexpr double kFewestSnapshots = 4;
// Raising the diagonal by this share keeps the Fisher matrix positive once rounded to float.
constexpr double kRoundingMargin = 1e-6;
// Less information than this is none, and would only risk a division by zero.
constexpr double kLeastInformation = 1e-12;
// Rounding can make an expected power negative; it is cut by no more than this.
constexpr double kLeastFactor = 0.01;

}  // namespace

Bins::Workspace::Workspace(const Steering& steering, Cancellation& cancellation)
    : algebra(cancellation),
      likelihood(steering, algebra),
      square(steering.columns(), steering.columns()),
      vectors(3, steering.columns()) {}

Bins::Bins(const Steering& steering, const Grid& grid, int workers, Cancellation& cancellation)
    : steering_(steering),
      grid_(grid),
      size_(steering.unknowns()),
      workers_(workers),
      own_(steering, cancellation),
      costs_(grid.bins),
      misfits_(grid.bins),
      weights_(grid.bins),
      slopes_(grid.bins * size_),
      fishers_(grid.bins * size_ * size_) {}

double Bins::observe(const double* covariances, double snapshots) {
  covariances_ = covariances, snapshots_ = snapshots, unit_ = 0;
  const Index channels = steering_.channels(), parts = steering_.is_real() ? 1 : 2;
  for (Index bin = 0; bin < grid_.bins; ++bin) {
    const double* const covariance = covariances + bin * steering_.covariance_size();
    for (Index a = 0; a < channels; ++a) {
      unit_ += covariance[a * (channels + 1) * parts] / double(channels * grid_.bins);
    }
  }
  return unit_ >= std::numeric_limits<double>::min() ? unit_ : 0;
}

void Bins::for_each_bin(const std::function<void(Workspace&, Index)>& visit) {
  Cancellation& cancellation = own_.algebra.cancellation;
  const auto work_through = [&](Workspace& space, TaskQueue& queue) {
    for (Index bin; queue.pop(bin);) {
      cancellation.check();
      visit(space, bin);
    }
  };
  const std::thread::id caller = std::this_thread::get_id();
  // These short loops take about as long as five times the work would in the filter.
  const double work = 5 * double(grid_.bins) * steering_.step_work();
  run_tasks(grid_.bins, workers_, work, cancellation, [&](TaskQueue& queue) {
    if (std::this_thread::get_id() == caller) return work_through(own_, queue);
    Workspace space(steering_, cancellation);
    work_through(space, queue);
  });
}

// Leaves the powers, in the bin's own unit, in the workspace's first vector. Returns false if the
// bin is silent.
bool Bins::move_to(Workspace& space, Index bin, const double* powers) const {
  const double unit = space.likelihood.observe(covariances_ + bin * steering_.covariance_size());
  if (unit <= kLeastInformation * kLeastInformation * unit_) return false;
  for (Index j = 0; j < size_; ++j) space.vectors[0][j] = powers[j] * (unit_ / unit);
  return space.likelihood.move_to(space.vectors[0]);
}

void Bins::evaluate(const Values& theta) {
  for_each_bin([&](Workspace& space, Index bin) {
    double *const x = space.vectors[0], *const gradient = space.vectors[1];
    double* const slope = &slopes_[bin * size_];
    float* const fisher = &fishers_[bin * size_ * size_];
    for (Index j = 0, at = bin * size_; j < size_; ++j, ++at) {
      x[j] = grid_.share[at] * std::exp(theta[grid_.node[at]]);
    }
    if (!move_to(space, bin, x)) {
      costs_[bin] = misfits_[bin] = 0;
      std::fill_n(slope, size_, 0.0);
      std::fill_n(fisher, size_ * size_, 0.0f);
      return;
    }
    costs_[bin] = space.likelihood.cost();
    misfits_[bin] = space.likelihood.misfit();
    space.likelihood.gradient(gradient);
    space.likelihood.fisher(space.square);
    for (Index i = 0; i < size_; ++i) {
      slope[i] = -x[i] * gradient[i];
      double* const row = space.square[i];
      row[i] *= 1 + kRoundingMargin;
      for (Index j = 0; j < size_; ++j) fisher[i * size_ + j] = float(x[i] * x[j] * row[j]);
    }
  });
}

// From K Gaussian snapshots, the misfit would average q^2 / K, or q (q + 1) / K if they are real.
void Bins::reweight() {
  const double channels = double(steering_.channels());
  for (Index bin = 0; bin < grid_.bins; ++bin) {
    const double expected = channels * (channels + grid_.halved[bin]);
    const double effective = expected / std::max(misfits_[bin], expected / snapshots_);
    weights_[bin] = std::max(effective, std::min(snapshots_, kFewestSnapshots));
    if (grid_.halved[bin]) weights_[bin] /= 2;
  }
}

double Bins::cost() const { return dot(weights_.data(), costs_.data(), grid_.bins); }

template <class Term>
Values Bins::sum_by_node(Term term) const {
  Values sums(grid_.nodes);
  for (Index bin = 0; bin < grid_.bins; ++bin) {
    for (Index j = 0; j < size_; ++j) sums[grid_.node[bin * size_ + j]] += term(bin, j);
  }
  return sums;
}

Values Bins::slope() const {
  return sum_by_node([&](Index bin, Index j) { return weights_[bin] * slopes_[bin * size_ + j]; });
}

Values Bins::information() const {
  return sum_by_node([&](Index bin, Index j) {
    return weights_[bin] * fishers_[(bin * size_ + j) * size_ + j] + kLeastInformation;
  });
}

void Bins::add_product(const Values& v, Values& out) const {
  std::vector<float> product(size_);
  for (Index bin = 0; bin < grid_.bins; ++bin) {
    own_.algebra.cancellation.check();
    const std::int64_t* const node = grid_.node + bin * size_;
    std::fill(product.begin(), product.end(), 0.0f);
    for (Index i = 0; i < size_; ++i) {
      const float* const row = &fishers_[(bin * size_ + i) * size_];
      const float factor = float(v[node[i]]);
      for (Index j = 0; j < size_; ++j) product[j] += factor * row[j];
    }
    for (Index j = 0; j < size_; ++j) out[node[j]] += weights_[bin] * product[j];
  }
}

Values Bins::marginal_information(const Values& prior_precision) {
  const Values copies = sum_by_node([](Index, Index) { return 1.0; });
  Values found(grid_.bins * size_);
  for_each_bin([&](Workspace& space, Index bin) {
    Cholesky cholesky(size_);
    double *const added = space.vectors[0], *const variances = space.vectors[1];
    for (Index i = 0; i < size_; ++i) {
      const Index node = grid_.node[bin * size_ + i];
      const float* const row = &fishers_[(bin * size_ + i) * size_];
      for (Index j = i; j < size_; ++j) cholesky.matrix()[i][j] = weights_[bin] * row[j];
      cholesky.matrix()[i][i] += added[i] = prior_precision[node] / copies[node];
    }
    if (!cholesky.factor(space.algebra, size_)) return;
    Matrix& inverse = space.square;
    std::fill_n(inverse[0], padded(size_) * inverse.stride(), 0.0);
    for (Index i = 0; i < size_; ++i) inverse[i][i] = 1;
    cholesky.solve_lower(space.algebra, inverse, size_);
    std::fill_n(variances, size_, 0.0);
    for (Index i = 0; i < size_; ++i) {
      for (Index j = 0; j <= i; ++j) variances[j] += inverse[i][j] * inverse[i][j];
    }
    for (Index j = 0; j < size_; ++j) found[bin * size_ + j] = 1 / variances[j] - added[j];
  });
  return sum_by_node(
      [&](Index bin, Index j) { return std::max(found[bin * size_ + j], kLeastInformation); });
}

// This gives a resolved emitter its measured power, and leaves a power of which the data hold no
// information as it was.
void Bins::take_em_step(double* powers) {
  for_each_bin([&](Workspace& space, Index bin) {
    double* const power = powers + bin * size_;
    if (!move_to(space, bin, power)) return void(std::fill_n(power, size_, 0.0));
    const double *const x = space.vectors[0], *const gradient = space.vectors[1];
    space.likelihood.gradient(space.vectors[1]);
    for (Index j = 0; j < size_; ++j) {
      power[j] *= std::max(kLeastFactor, 1 - x[j] * gradient[j] / steering_.multiplicity(j));
    }
  });
}

}  // namespace multicoset
