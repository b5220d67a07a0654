#include "statistics/likelihood_errors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "likelihood/cholesky.hpp"
#include "likelihood/likelihood.hpp"
#include "statistics/quadratic_form.hpp"
#include "tuning.hpp"

namespace multicoset {

namespace {

// Rounding errors may grow by this factor, which leaves four or five digits of a variance.
constexpr double kLargestGrowth = 1e11;
// While the floor is below this share of R's eigenvalues, the variance is taken to be the inverse
// of the Fisher matrix. That overstates the error by at most this share.
constexpr double kNegligibleFloor = 1e-5;

// A small change D in the covariance moves the unknowns by F^-1 h, where F is the Fisher matrix
// and h_j = v_j^H D v_j for the columns of V = R^-1 A.
class Linearisation {
 public:
  Linearisation(const Steering& steering, const Readout& readout, Index stretches,
                Cancellation& cancellation)
      : steering_(steering),
        readout_(readout),
        size_(steering.unknowns()),
        width_(stretches ? stretches : std::min(readout.subbands, tuning::kProductRows)),
        algebra_(cancellation),
        likelihood_(steering, algebra_),
        cholesky_(steering.columns()),
        v_(steering.wide()),
        sides_(steering.columns(), width_),
        outer_(stretches ? tuning::kProductDepth : 0, steering.columns()),
        entries_(stretches ? tuning::kProductDepth : 0, width_),
        vectors_(2, std::max({steering.columns(), steering.channels(), width_})) {}

  bool observe(const double* covariance) { return likelihood_.observe(covariance) > 0; }

  // Returns false if the Fisher matrix is too ill-conditioned for its Cholesky factor to serve.
  bool linearise(const double* x) {
    if (steering_.rank() < size_ || !likelihood_.move_to(x)) return false;
    Matrix& fisher = cholesky_.matrix();
    likelihood_.fisher(fisher);
    double* const scales = vectors_[1];
    for (Index j = 0; j < size_; ++j) scales[j] = std::sqrt(fisher[j][j]);
    if (!cholesky_.factor(algebra_, size_)) return false;
    inflation_ = largest_inflation(scales);
    algebra_.column_products(likelihood_.whitener(), likelihood_.whitener(), vectors_[0]);
    inverse_trace_ = std::accumulate(vectors_[0], vectors_[0] + steering_.channels(), 0.0);
    return inflation_ < kLargestGrowth;
  }

  void scatter(const double* covariance, const Stretches& stretches, Index record, double* out) {
    // Forming h from V saves two products for each stretch, but its terms cancel by about tr R^-1.
    if (inverse_trace_ * std::sqrt(inflation_) < kLargestGrowth) {
      algebra_.multiply(likelihood_.whitener_adjoint(), likelihood_.whitened_steering(), v_);
      right_sides(
          v_, [&](Index s, Index at) { return stretches.deviation(covariance, record, s, at); });
    } else {
      const std::vector<double> whitened = whitened_deviations(covariance, stretches, record);
      const Index size = steering_.covariance_size();
      right_sides(likelihood_.whitened_steering(),
                  [&](Index s, Index at) { return whitened[s * size + at]; });
    }
    cholesky_.solve_lower(algebra_, sides_, width_);
    cholesky_.solve_upper(algebra_, sides_, width_);
    double* const powers = vectors_[0];
    for (Index m = 0; m < readout_.subbands; ++m) {
      std::fill_n(powers, width_, 0.0);
      for (Index k = m * readout_.width; k < (m + 1) * readout_.width; ++k) {
        const double share = readout_.shares[k], *const row = sides_[readout_.sources[k]];
        for (Index s = 0; s < width_; ++s) powers[s] += share * row[s];
      }
      out[m] = dot(powers, powers, width_);
    }
  }

  void gaussian(double* out) {
    const bool floor_matters = likelihood_.floor() * inverse_trace_ > kNegligibleFloor;
    if (floor_matters) leave_floor_out();
    double* const block = vectors_[0];
    for (Index first = 0; first < readout_.subbands; first += width_) {
      const Index count = std::min(width_, readout_.subbands - first);
      cholesky_.solve_lower(algebra_, sides_, count, load_readout(first, count));
      if (floor_matters) {
        cholesky_.solve_upper(algebra_, sides_, count);
        forms_->variances(sides_[0], sides_.stride(), count, block);
      } else {
        std::fill_n(block, padded(count), 0.0);
        algebra_.add_column_products(sides_[0], sides_.stride(), sides_, size_, count, block);
      }
      for (Index m = 0; m < count; ++m) {
        out[first + m] = std::max(block[m], 0.0) * (steering_.is_real() ? 2 : 1);
      }
    }
  }

 private:
  // The largest eigenvalue of F^-1, were F scaled to a unit diagonal, by two power iterations. The
  // start is a chirp, which has a part along any of F's nearly sinusoidal eigenvectors.
  double largest_inflation(const double* scales) {
    double* const z = vectors_[0];
    for (Index j = 0; j < size_; ++j) z[j] = std::fmod(std::sqrt(0.5) * double(j * j), 1.0) - 0.5;
    double before = 0;
    for (int round = 0; round < 2; ++round) {
      before = dot(z, z, size_);
      for (Index j = 0; j < size_; ++j) z[j] *= scales[j];
      cholesky_.solve(algebra_, z);
      for (Index j = 0; j < size_; ++j) z[j] *= scales[j];
    }
    return std::sqrt(dot(z, z, size_) / before);
  }

  std::vector<double> whitened_deviations(const double* covariance, const Stretches& stretches,
                                          Index record) {
    const Index size = steering_.covariance_size();
    std::vector<double> all(width_ * size);
    ComplexMatrix deviation = steering_.square(), half = steering_.square();
    for (Index s = 0; s < width_; ++s) {
      algebra_.cancellation.check();
      double* const one = &all[s * size];
      for (Index at = 0; at < size; ++at) one[at] = stretches.deviation(covariance, record, s, at);
      deviation.read(one);
      algebra_.multiply(deviation, likelihood_.whitener_adjoint(), half);
      algebra_.multiply(likelihood_.whitener(), half, deviation);
      deviation.write(one);
    }
    return all;
  }

  // Each real number of the deviations' upper triangles makes one row of `entries_`, and its weight
  // in each h_j one row of `outer_`. Their product is taken whenever those are full.
  template <class Deviation>
  void right_sides(const ComplexMatrix& v, Deviation deviation) {
    const Index channels = steering_.channels(), columns = steering_.columns();
    const Index parts = steering_.is_real() ? 1 : 2;
    Index where[tuning::kProductDepth], rows = 0;
    Update update = Update::assign;
    const auto flush = [&] {
      for (Index s = 0; s < width_; ++s) {
        for (Index k = 0; k < rows; ++k) entries_[k][s] = deviation(s, where[k]);
      }
      algebra_.multiply(outer_.transposed_from(0, 0), entries_[0], entries_.stride(), update,
                        sides_[0], sides_.stride(), columns, width_, rows);
      rows = 0, update = Update::add;
    };
    for (Index a = 0; a < channels; ++a) {
      for (Index b = a; b < channels; ++b) {
        if (rows + parts > tuning::kProductDepth) flush();
        const double *const ar = v.re[a], *const ai = v.im[a];
        const double *const br = v.re[b], *const bi = v.im[b], copies = a == b ? 1 : 2;
        double* row = outer_[rows];
        for (Index j = 0; j < columns; ++j) row[j] = copies * (ar[j] * br[j] + ai[j] * bi[j]);
        where[rows++] = (a * channels + b) * parts;
        if (a == b || parts == 1) continue;
        row = outer_[rows];
        for (Index j = 0; j < columns; ++j) row[j] = copies * (ai[j] * br[j] - ar[j] * bi[j]);
        where[rows++] = (a * channels + b) * parts + 1;
      }
    }
    flush();
    steering_.fold_rows(sides_, width_);
  }

  // The floor is not random, so h varies as if the whitened covariance were I - floor W W^H.
  void leave_floor_out() {
    if (!forms_) forms_.emplace(steering_, algebra_, width_);
    ComplexMatrix signal = steering_.square();
    algebra_.multiply(likelihood_.whitener(), likelihood_.whitener_adjoint(), signal);
    signal.scale(-likelihood_.floor());
    signal.add_to_diagonal(1);
    algebra_.multiply(signal, likelihood_.whitened_steering(), v_);
    forms_->set(likelihood_.whitened_steering(), v_);
  }

  // Makes each column of `sides_` one subband's shares. Returns the first row that is not zero.
  Index load_readout(Index first, Index count) {
    std::fill_n(sides_[0], padded(size_) * sides_.stride(), 0.0);
    Index top = size_ - 1;
    for (Index k = first * readout_.width; k < (first + count) * readout_.width; ++k) {
      sides_[readout_.sources[k]][k / readout_.width - first] += readout_.shares[k];
      if (readout_.shares[k] != 0) top = std::min<Index>(top, readout_.sources[k]);
    }
    return top;
  }

  const Steering& steering_;
  const Readout& readout_;
  Index size_, width_;
  Algebra algebra_;
  Likelihood likelihood_;
  Cholesky cholesky_;
  ComplexMatrix v_;
  Matrix sides_, outer_, entries_, vectors_;
  std::optional<FormCovariance> forms_;
  double inflation_ = 0, inverse_trace_ = 0;
};

}  // namespace

void likelihood_variances(const Steering& steering, const Readout& readout, const Answers& answers,
                          const Stretches* stretches, int workers, Cancellation& cancellation,
                          double* variances, bool* is_ill_conditioned) {
  const double work = 2 * double(answers.count) * steering.step_work();
  run_tasks(answers.count, workers, work, cancellation, [&](TaskQueue& queue) {
    Linearisation linear(steering, readout, stretches ? stretches->count : 0, cancellation);
    for (Index task; queue.pop(task);) {
      cancellation.check();
      const double* const covariance = answers.covariances + task * steering.covariance_size();
      double* const out = variances + task * readout.subbands;
      std::fill_n(out, readout.subbands, 0.0);
      is_ill_conditioned[task] = false;
      if (!linear.observe(covariance)) continue;
      if (!linear.linearise(answers.x + task * steering.unknowns())) {
        is_ill_conditioned[task] = true;
      } else if (stretches) {
        linear.scatter(covariance, *stretches, task, out);
      } else {
        linear.gaussian(out);
      }
    }
  });
}

}  // namespace multicoset
