#include "spectral/resample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "buffer.hpp"

namespace multicoset {

namespace {

constexpr Index kTaps = 2 * kResamplingReach, kPhases = 256, kOutputsPerTask = 1 << 14;
// The Kaiser window's beta, for this many taps and a transition band of half the rate.
constexpr double kBeta = 10.6;

// Each tap is there twice, for the real part and the imaginary.
using Taps = std::array<float, 2 * kTaps>;

double bessel_i0(double x) {
  double sum = 1, term = 1;
  for (int k = 1; k < 40; ++k) sum += term *= x * x / (4.0 * k * k);
  return sum;
}

std::vector<Taps> tabulate() {
  std::vector<Taps> table(kPhases + 1);
  for (Index phase = 0; phase <= kPhases; ++phase) {
    for (Index tap = 0; tap < kTaps; ++tap) {
      const double time = double(tap + 1 - kResamplingReach) - double(phase) / kPhases;
      const double angle = std::acos(-1.0) * time, place = time / kResamplingReach;
      const double window = bessel_i0(kBeta * std::sqrt(1 - place * place)) / bessel_i0(kBeta);
      std::fill_n(&table[phase][2 * tap], 2, float(window * (time ? std::sin(angle) / angle : 1)));
    }
  }
  return table;
}

}  // namespace

void resample(const std::complex<float>* samples, double start, double step, Index count,
              int workers, Cancellation& cancellation, std::complex<float>* out) {
  static const std::vector<Taps> table = tabulate();
  const auto value_at = [&](double time) {
    const Index ticks = Index(time * kPhases);
    const float share = float(time * kPhases - double(ticks));
    const Taps &early = table[ticks % kPhases], &late = table[ticks % kPhases + 1];
    const auto* const parts =
        reinterpret_cast<const float*>(samples + ticks / kPhases + 1 - kResamplingReach);
    float sums[4] = {};
    for (Index i = 0; i < 2 * kTaps; i += 4) {
      for (Index j = 0; j < 4; ++j)
        sums[j] += (early[i + j] + share * (late[i + j] - early[i + j])) * parts[i + j];
    }
    return std::complex(sums[0] + sums[2], sums[1] + sums[3]);
  };
  run_tasks(ceil_div(count, kOutputsPerTask), workers, 20.0 * kTaps * double(count), cancellation,
            [&](TaskQueue& queue) {
              for (Index task; queue.pop(task); cancellation.check()) {
                for (Index i = task * kOutputsPerTask;
                     i < std::min(count, (task + 1) * kOutputsPerTask); ++i) {
                  out[i] = value_at(start + step * double(i));
                }
              }
            });
}

}  // namespace multicoset
