#include "spectral/ideal_delay.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/dispatch.hpp"
#include "spectral/fft_tables.hpp"
#include "spectral/sample_reader.hpp"

namespace multicoset {

namespace {

using Complex = std::complex<double>;

constexpr Index kRun =
    256;  // snapshots that are read at a time, and bins that share a coarse phasor

// Without the library's checks for infinities, which keep a loop from being vectorised.
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// Each bin's factor is a coarse phasor times a fine one, so the tables stay small at any length.
struct DelayFactors {
  DelayFactors(const Samples& samples, const double* delays, const double* weights, Index lowest) {
    const Index length = samples.length, channels = samples.channels();
    const double step = -2 * std::acos(-1.0) / double(length);
    for (Index i = 0; i < std::min(kRun, length) * channels; ++i) {
      fine.push_back(std::polar(1.0, step * double(i / channels) * delays[i % channels]));
    }
    for (Index i = 0; i < ceil_div(length, kRun) * channels; ++i) {
      const double angle = step * double(lowest + i / channels * kRun) * delays[i % channels];
      coarse.push_back(weights[i % channels] * samples.scale / double(length) *
                       std::polar(1.0, angle));
    }
  }

  std::vector<Complex> fine, coarse;  // [bin][channel]
};

class Delayer {
 public:
  Delayer(const Samples& samples, const FftTables<double>& fft, const DelayFactors& factors,
          Index lowest)
      : samples_(samples),
        kernels_(active_target().float64),
        reader_(samples, kernels_),
        fft_(fft),
        factors_(factors),
        lowest_(lowest),
        snapshots_(kRun * reader_.snapshot_pitch() + kernels_.lanes),
        forward_(samples.length * kernels_.lanes),
        backward_(samples.length * kernels_.lanes),
        scratch_(fft.scratch_vectors() * kernels_.lanes) {}

  void read(Index record, Complex* out) {
    const Index channels = samples_.channels();
    for (Index first = 0; first < samples_.length; first += kRun) {
      const Index count = std::min(kRun, samples_.length - first);
      reader_.read_snapshots(record, first, count, snapshots_.data());
      for (Index n = 0; n < count; ++n, out += channels) {
        const double* from = &snapshots_[n * reader_.snapshot_pitch()];
        if (samples_.parts == 1) {
          std::copy_n(from, channels, out);
        } else {
          std::copy_n(from, 2 * channels, reinterpret_cast<double*>(out));
        }
      }
    }
  }

  // Delays as many channels as fill a vector, from `first` on, in place.
  void delay(Index first, Complex* record) {
    const Index length = samples_.length, channels = samples_.channels();
    const Index pitch = kernels_.lanes / 2, count = std::min(pitch, channels - first);
    auto* const forward = reinterpret_cast<Complex*>(forward_.data());
    auto* const backward = reinterpret_cast<Complex*>(backward_.data());
    for (Index n = 0; n < length; ++n) {
      for (Index a = 0; a < pitch; ++a) {
        forward[n * pitch + a] = a < count ? record[n * channels + first + a] : 0;
      }
    }
    transform(forward_);
    // A forward transform of the reversed spectrum is the inverse one.
    for (Index i = 0; i < length; ++i) {
      const Index bin = lowest_ + i < 0 ? lowest_ + i + length : lowest_ + i;
      const Complex* from = forward + fft_.place(bin) * pitch;
      const Complex* fine = &factors_.fine[i % kRun * channels + first];
      const Complex* coarse = &factors_.coarse[i / kRun * channels + first];
      Complex* to = backward + (bin ? length - bin : 0) * pitch;
      for (Index a = 0; a < pitch; ++a) {
        to[a] = a < count ? times(from[a], times(coarse[a], fine[a])) : 0;
      }
    }
    transform(backward_);
    for (Index n = 0; n < length; ++n) {
      const Complex* from = backward + fft_.place(n) * pitch;
      for (Index a = 0; a < count; ++a) record[n * channels + first + a] = from[a];
    }
  }

  Index channels_at_once() const { return kernels_.lanes / 2; }

 private:
  void transform(Buffer<double>& data) {
    if (samples_.length == 1) return;
    kernels_.spectra.transform_in_place(fft_.plan(), data.data(), scratch_.data());
  }

  const Samples& samples_;
  const SampleKernels<double>& kernels_;
  SampleReader<double> reader_;
  const FftTables<double>& fft_;
  const DelayFactors& factors_;
  Index lowest_;
  Buffer<double> snapshots_, forward_, backward_, scratch_;
};

}  // namespace

void ideal_delay(const Samples& samples, const double* delays, const double* weights, Index lowest,
                 int workers, Cancellation& cancellation, Complex* out) {
  const FftTables<double> fft(std::max<Index>(samples.length, 2));
  const DelayFactors factors(samples, delays, weights, lowest);
  const Index size = samples.length * samples.channels();
  const double work = 16.0 * double(samples.records() * size) * std::log2(samples.length + 1);
  run_tasks(samples.records(), workers, work, cancellation, [&](TaskQueue& queue) {
    Delayer delayer(samples, fft, factors, lowest);
    for (Index record; queue.pop(record); cancellation.check()) {
      delayer.read(record, out + record * size);
      for (Index a = 0; a < samples.channels(); a += delayer.channels_at_once()) {
        delayer.delay(a, out + record * size);
        if (samples.length > kRun) cancellation.check();
      }
    }
  });
}

}  // namespace multicoset
