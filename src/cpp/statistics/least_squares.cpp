#include "statistics/least_squares.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "kernels/dispatch.hpp"
#include "statistics/quadratic_form.hpp"

namespace multicoset {

namespace {

// Each entry of R's upper triangle, with its weight in every subband's power.
std::vector<LikelihoodKernels::Pair> channel_pairs(const std::int64_t* offsets, Index channels,
                                                   Index period) {
  const auto lag = [&](Index a, Index b) {
    return Index(((offsets[a] - offsets[b]) % period + period) % period);
  };
  std::vector<Index> counts(period);
  for (Index a = 0; a < channels; ++a) {
    for (Index b = 0; b < channels; ++b) ++counts[lag(a, b)];
  }
  std::vector<LikelihoodKernels::Pair> pairs;
  for (Index a = 0; a < channels; ++a) {
    for (Index b = a; b < channels; ++b) {
      pairs.push_back({a, b, lag(a, b), (a == b ? 1 : 2) / double(period * counts[lag(a, b)])});
    }
  }
  return pairs;
}

}  // namespace

void least_squares_variances(const Steering& steering, const double* covariances, Index count,
                             const double* influence, Index subbands, double shift, int workers,
                             Cancellation& cancellation, double* variances) {
  const Index size = steering.unknowns();
  Matrix weights(size, subbands);
  std::vector<double> totals(subbands);
  for (Index j = 0; j < size; ++j) {
    std::copy_n(influence + j * subbands, subbands, weights[j]);
    for (Index m = 0; m < subbands; ++m) totals[m] += weights[j][m];
  }
  const double work = double(count) * steering.step_work();
  run_tasks(count, workers, work, cancellation, [&](TaskQueue& queue) {
    Algebra algebra(cancellation);
    FormCovariance forms(steering, algebra, subbands);
    ComplexMatrix covariance = steering.square(), product = steering.wide();
    Matrix vectors(3, std::max({subbands, steering.columns(), steering.channels()}));
    double *const norms = vectors[0], *const of_forms = vectors[1], *const with_trace = vectors[2];
    for (Index task; queue.pop(task);) {
      cancellation.check();
      covariance.read(covariances + task * steering.covariance_size());
      algebra.multiply(covariance, steering.matrix(), product);
      forms.set(steering.matrix(), product);
      forms.variances(weights[0], weights.stride(), subbands, of_forms);
      // The trace has the variance |R|^2, and the covariance |R a|^2 with a's form.
      algebra.column_products(covariance, covariance, norms);
      const double of_trace = std::accumulate(norms, norms + covariance.columns, 0.0);
      algebra.column_products(product, product, norms);
      steering.fold(norms);
      algebra.multiply(vectors.from(0, 0), weights[0], weights.stride(), Update::assign, with_trace,
                       0, 1, subbands, size);
      for (Index m = 0; m < subbands; ++m) {
        const double trace_weight = shift * totals[m];
        const double variance =
            of_forms[m] / 4 + trace_weight * (trace_weight * of_trace - with_trace[m]);
        variances[task * subbands + m] = steering.is_real() ? 2 * variance : variance;
      }
    }
  });
}

void least_squares_variance_terms(const std::int64_t* offsets, Index channels, Index period,
                                  bool is_real, const std::complex<double>* covariances,
                                  Index count, int workers, Cancellation& cancellation,
                                  std::complex<double>* terms) {
  const LikelihoodKernels& kernels = active_target().likelihood;
  const auto pairs = channel_pairs(offsets, channels, period);
  const Index lanes = kernels.lanes, entries = channels * channels, size = Index(pairs.size());
  const double work = 8 * double(count) * double(size * size);
  run_tasks(ceil_div(count, lanes), workers, work, cancellation, [&](TaskQueue& queue) {
    Buffer<double> in(2 * entries * lanes), out(2 * period * lanes);
    for (Index task; queue.pop(task);) {
      const Index first = task * lanes, live = std::min(lanes, count - first);
      for (Index lane = 0; lane < live; ++lane) {
        const std::complex<double>* const covariance = covariances + (first + lane) * entries;
        for (Index i = 0; i < entries; ++i) {
          in[2 * i * lanes + lane] = covariance[i].real();
          in[(2 * i + 1) * lanes + lane] = covariance[i].imag();
        }
      }
      std::fill_n(out.data(), 2 * period * lanes, 0.0);
      for (Index u = 0; u < size; ++u) {
        if (u % channels == 0) cancellation.check();
        kernels.add_pair_moments(&pairs[u], size - u, in.data(), channels, period, is_real,
                                 out.data());
      }
      for (Index lane = 0; lane < live; ++lane) {
        for (Index d = 0; d < period; ++d) {
          terms[(first + lane) * period + d] = {out[2 * d * lanes + lane],
                                                out[(2 * d + 1) * lanes + lane]};
        }
      }
    }
  });
}

void deviations_by_lag(const std::int64_t* offsets, Index channels, Index period, bool is_real,
                       const double* covariances, Index count, const Stretches& stretches,
                       std::complex<double>* lags) {
  struct Term {
    Index entry, lag;
    double re, im;
  };
  const Index parts = is_real ? 1 : 2, length = period / 2 + 1;
  std::vector<Term> terms;
  for (const auto& [a, b, lag, weight] : channel_pairs(offsets, channels, period)) {
    // The inverse DFT adds each lag's mirror image, unless it is its own.
    const double share = 2 * lag % period == 0 ? weight : weight / 2;
    const bool is_mirrored = lag >= length;
    terms.push_back({(a * channels + b) * parts, is_mirrored ? period - lag : lag, share,
                     is_real       ? 0
                     : is_mirrored ? share
                                   : -share});
  }
  std::fill_n(lags, count * stretches.count * length, 0.0);
  for (Index i = 0; i < count; ++i, covariances += channels * channels * parts) {
    for (Index s = 0; s < stretches.count; ++s, lags += length) {
      const double* const sum = stretches.sum(i, s);
      const double scale = stretches.scales[i], weight = stretches.weights[s];
      const auto deviation = [&](Index at) { return scale * sum[at] - weight * covariances[at]; };
      for (const Term& term : terms) {
        lags[term.lag] += std::complex(term.re * deviation(term.entry),
                                       term.im * deviation(term.entry + parts - 1));
      }
    }
  }
}

}  // namespace multicoset
