#include "spectral/band_filter.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "buffer.hpp"
#include "kernels/dispatch.hpp"

namespace multicoset {

namespace {

using Complex = std::complex<double>;

Index wrapped(Index line, Index length) { return (line % length + length) % length; }

template <Index Size>
void copy_samples(const char* from, Index stride, Index count, void* to) {
  if (stride == Size) {
    std::memcpy(to, from, count * Size);
    return;
  }
  for (Index n = 0; n < count; ++n) {
    std::memcpy(static_cast<char*>(to) + n * Size, from + n * stride, Size);
  }
}

// Cuts spans into the parts that one block gives. A block starts on a whole unit.
std::vector<Span> blocks_of(const std::vector<Span>& spans, const BandShape& shape) {
  const Index kept = (shape.units - 2 * shape.margin) * shape.outputs;
  std::vector<Span> blocks;
  for (const auto& [begin, end] : spans) {
    for (Index first = begin; first < end; first = blocks.back().second) {
      blocks.emplace_back(first, std::min(end, first - first % shape.outputs + kept));
    }
  }
  return blocks;
}

}  // namespace

// One thread's buffers. It takes a block in each pair of lanes.
class BandFilter::Worker {
 public:
  Worker(const BandFilter& filter, const Samples& samples)
      : filter_(filter),
        shape_(filter.shape_),
        kernels_(filter.kernels_),
        samples_(samples),
        lanes_(kernels_.lanes),
        length_(shape_.units * shape_.inputs),
        sums_size_(shape_.units * shape_.outputs * lanes_),
        spectrum_pitch_(odd_pitch<float>(length_ * lanes_)),
        tile_length_(std::min<Index>(length_, tuning::kTileBytes / sizeof(float) / lanes_)),
        tile_pitch_(odd_pitch<float>(tile_length_ * shape_.parts)),
        tile_(lanes_ * tile_pitch_),
        spectra_(std::min(kSpectraAtOnce, filter.transforms_) * spectrum_pitch_),
        sums_(sums_size_),
        scratch_(lanes_ *
                 std::max(filter.forward_.scratch_vectors(), filter.backward_.scratch_vectors())) {}

  void run(const Span* blocks, Index count, std::complex<float>* out) {
    const Index terms = Index(filter_.sources_.size());
    std::fill_n(sums_.data(), sums_size_, 0.0f);
    for (Index first = 0; first < filter_.transforms_; first += kSpectraAtOnce) {
      const Index together = std::min(kSpectraAtOnce, filter_.transforms_ - first);
      for (Index i = 0; i < together; ++i) {
        float* spectrum = &spectra_[i * spectrum_pitch_];
        gather(first + i, blocks, count, spectrum);
        kernels_.spectra.transform_in_place(filter_.forward_.plan(), spectrum, scratch_.data());
      }
      kernels_.spectra.add_lines({spectra_.data(), together, spectrum_pitch_, terms,
                                  filter_.sources_.data(), filter_.targets_.data(),
                                  &filter_.factors_[first * terms * kFactorSize], sums_.data()});
    }
    kernels_.spectra.transform_in_place(filter_.backward_.plan(), sums_.data(), scratch_.data());
    for (Index block = 0; block < count; ++block) {
      const auto [begin, end] = blocks[block];
      const Index origin = (begin / shape_.outputs - shape_.margin) * shape_.outputs;
      for (Index m = begin; m < end; ++m) {
        const float* value = &sums_[filter_.backward_.place(m - origin) * lanes_ + 2 * block];
        out[m] = {value[0], value[1]};
      }
    }
  }

 private:
  // Lays two rows of each block side by side. Lanes beyond the blocks keep stale samples.
  void gather(Index transform, const Span* blocks, Index count, float* out) {
    const Index parts = shape_.parts, lines = 2 / parts;
    for (Index done = 0; done < length_; done += tile_length_) {
      const Index wanted = std::min(tile_length_, length_ - done);
      for (Index line = 0; line < count * lines; ++line) {
        const Index row = 2 * transform + line % lines;
        const Index first = blocks[line / lines].first / shape_.outputs * shape_.inputs + done;
        const Index held =
            row < samples_.rows() ? std::clamp<Index>(samples_.length - first, 0, wanted) : 0;
        float* to = &tile_[line * tile_pitch_];
        const auto copy =
            parts == 2 ? copy_samples<2 * sizeof(float)> : copy_samples<sizeof(float)>;
        if (held) copy(samples_.address(0, row, first), samples_.stride, held, to);
        std::fill(to + held * parts, to + wanted * parts, 0.0f);
      }
      kernels_.transpose(parts, tile_.data(), tile_pitch_, lanes_ / parts, wanted,
                         out + done * lanes_, lanes_);
    }
  }

  const BandFilter& filter_;
  const BandShape& shape_;
  const SampleKernels<float>& kernels_;
  const Samples& samples_;
  Index lanes_, length_, sums_size_, spectrum_pitch_, tile_length_, tile_pitch_;
  Buffer<float> tile_, spectra_, sums_, scratch_;
};

BandFilter::BandFilter(const BandShape& shape, const Complex* response)
    : shape_(shape),
      kernels_(sample_kernels<float>(active_target())),
      forward_(shape.units * shape.inputs),
      backward_(shape.units * shape.outputs),
      transforms_(ceil_div(shape.channels * shape.parts, 2)) {
  for (Index line = shape.first_line; line < shape.first_line + shape.lines; ++line) {
    for (const Index source : {line, -line}) {
      sources_.push_back(forward_.place(wrapped(source, forward_.plan().length)));
      // A forward transform of the reversed lines is the inverse one.
      targets_.push_back(wrapped(-line, backward_.plan().length));
      if (shape.parts == 2) break;
    }
  }
  pack(response);
}

// Real channels share a transform Z = A + jB in twos. With responses G and H, their sum is
//   (G - jH) / 2 * Z[l] + (G + jH) / 2 * conj(Z[-l]).
void BandFilter::pack(const Complex* response) {
  const auto at = [&](Index channel, Index line) {
    return channel < shape_.channels ? response[channel * shape_.lines + line] : Complex();
  };
  factors_.reserve(transforms_ * sources_.size() * kFactorSize);
  for (Index first = 0; first < transforms_; first += kSpectraAtOnce) {
    for (Index term = 0; term < Index(sources_.size()); ++term) {
      const double sign = shape_.parts == 1 && term % 2 ? -1 : 1;  // of Z's imaginary part
      for (Index i = first; i < std::min(first + kSpectraAtOnce, transforms_); ++i) {
        const Complex factor =
            shape_.parts == 2
                ? at(i, term)
                : (at(2 * i, term / 2) + Complex(0, -sign) * at(2 * i + 1, term / 2)) / 2.0;
        const double cosine = factor.real(), sine = factor.imag();
        factors_.insert(factors_.end(),
                        {float(cosine), float(sign * cosine), float(-sign * sine), float(sine)});
      }
    }
  }
}

void BandFilter::apply(const Samples& samples, const std::vector<Span>& spans, int workers,
                       Cancellation& cancellation, std::complex<float>* out) const {
  const std::vector<Span> blocks = blocks_of(spans, shape_);
  const Index count = Index(blocks.size()), together = kernels_.lanes / 2;
  // A point takes about eight operations for each halving.
  const double length = double(forward_.plan().length);
  const double work = count * (8 * transforms_ * length * std::log2(length) + factors_.size());
  run_tasks(ceil_div(count, together), workers, work, cancellation, [&](TaskQueue& queue) {
    Worker worker(*this, samples);
    for (Index task; queue.pop(task); cancellation.check()) {
      worker.run(&blocks[task * together], std::min(together, count - task * together), out);
    }
  });
}

}  // namespace multicoset
