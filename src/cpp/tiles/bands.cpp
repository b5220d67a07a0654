#include "tiles/bands.hpp"

#include <algorithm>

namespace multicoset {

void Bands::add(const ZoomShape& shape, const std::vector<Beam>& beams,
                const std::complex<double>* vectors, Index size) {
  const Index q = layout_.channels, count = Index(beams.size());
  BandSynthesiser& band = bands_.emplace_back(layout_, shape, beams, size);
  const auto& kept = vectors_.emplace_back(vectors, vectors + count * q);
  for (Index i = 0; i < count; ++i)
    taps_[beams[i].bin].push_back({&band, i, beams[i].column, &kept[i * q]});
}

void Bands::synthesise(Range frames, std::pair<bool, bool> overhangs,
                       std::complex<float>* const* out, BandLevels* levels, int workers,
                       Cancellation& cancellation) {
  double work = 0;
  for (const BandSynthesiser& band : bands_)
    work += 100 * double(frames.size() * layout_.windows * band.hop());
  run_tasks(count(), workers, work, cancellation, [&](TaskQueue& queue) {
    for (Index number; queue.pop(number); cancellation.check()) {
      BandSynthesiser& band = bands_[number];
      if (overhangs.first) band.taper_end(frames.first, frames.first + 1);
      if (overhangs.second) band.taper_end(frames.stop - 1, frames.stop - 2);
      band.add_up(frames, out[number]);
      for (Index i = 0; i < frames.size(); ++i)
        levels[number * frames.size() + i] = band.levels(frames.first + i);
    }
  });
}

void BandOutput::silence(Index frame) const {
  for (BandSynthesiser& band : bands_.bands_) band.silence(first_frame_ + frame);
}

template <class Real>
void BandOutput::compute_weights(CellBatch<Real>& batch, Index bin) const {
  batch.reserve_beams(Index(taps(bin).size()));
  for (Index beam = 0; beam < Index(taps(bin).size()); ++beam) {
    const std::complex<double>* vectors[kMostLanes];
    std::fill_n(vectors, batch.lanes, taps(bin)[beam].vector);
    batch.compute_weights(beam, vectors);
  }
}

template <class Real>
void BandOutput::apply_weights(CellBatch<Real>& batch, Index bin, const Index* frames,
                               const float* powers) const {
  const TileLayout& layout = bands_.layout_;
  for (Index beam = 0; beam < Index(taps(bin).size()); ++beam) {
    const Tap& tap = taps(bin)[beam];
    const Real* const output = batch.apply_weights(beam);
    const float* const own =
        powers + layout.columns_of(bin)[tap.column].node * layout.target.float32.lanes;
    for (Index lane = 0; lane < batch.lanes; ++lane) {
      if (frames[lane] < 0) continue;
      put(tap, frames[lane], output + lane, batch.lanes, batch.amplitude(beam, lane), own[lane],
          std::max(batch.expected(beam, lane) - own[lane], 0.0f));
    }
  }
}

template void BandOutput::compute_weights(CellBatch<float>&, Index) const;
template void BandOutput::compute_weights(CellBatch<double>&, Index) const;
template void BandOutput::apply_weights(CellBatch<float>&, Index, const Index*, const float*) const;
template void BandOutput::apply_weights(CellBatch<double>&, Index, const Index*,
                                        const float*) const;

}  // namespace multicoset
