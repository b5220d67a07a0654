#include "tiles/block_beams.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/gamma.hpp"
#include "statistics/quantile.hpp"
#include "tiles/floor.hpp"

namespace multicoset {

namespace {

// A tile is on if it stands this many standard deviations above the floor, alone or with its two
// neighbours, and by at least this factor, which allows for the floor's own error.
constexpr double kDeviations = 4;
constexpr float kSlack = 1.15f;
constexpr Index kWideReach = 6;
// A block is crowded if over this share of its bins have this share of the channels in use.
constexpr float kCrowdedBins = 0.1f, kCrowdedChannels = 0.75f;
// A tile that is on is given at least this many times its beam's noise, for a null 50 dB deep.
constexpr float kBoost = 300;
// A residual this many standard deviations high has its cell searched for a burst.
constexpr double kSuspicious = 3.2;
constexpr int kMostSearches = 3;
// A run of up to this many tracks keeps its waveforms, which give its band in finer detail.
constexpr Index kNarrowTracks = 12;

}  // namespace

BlockBeams::BlockBeams(const TileLayout& layout, const BinGroups& groups, const Cells& cells,
                       Batches& batches)
    : layout_(layout),
      groups_(groups),
      cells_(cells),
      batches_(batches),
      is_on_(groups.places()),
      powers_(groups.size),
      boosted_(groups.size),
      ratios_(groups.size) {}

Index BlockBeams::bins_in(Index group) const {
  return std::min(groups_.lanes, layout_.bins - groups_.first_bins[group]);
}

bool BlockBeams::choose(const BlockSpectrum& spectrum) {
  spectrum_ = &spectrum;
  const Index places = groups_.places();
  floor_ = floor_under(coarse_medians(spectrum.power.data(), places), places, cells_.is_real());
  if (layout_.keeps_every_sample()) return std::fill(is_on_.begin(), is_on_.end(), 1), true;
  if (!spectrum.has_settled) return false;

  const float alone = float(gamma_quantile(spectrum.looks, kDeviations));
  const float together = float(gamma_quantile(1.8 * spectrum.looks, kDeviations));
  std::vector<float> ratios(places + 2, 1);
  for (Index i = 0; i < places; ++i) {
    ratios[i + 1] =
        (spectrum.measured[i] + spectrum.folded[i]) / (kSlack * floor_[i] + spectrum.folded[i]);
  }
  for (Index i = 0; i < places; ++i) {
    const float near = std::min(ratios[i], alone) + ratios[i + 1] + std::min(ratios[i + 2], alone);
    is_on_[i] =
        (ratios[i + 1] > alone) | (near > 3 * together) | (spectrum.power[i] > kGate * floor_[i]);
  }
  // A wide, weak signal shows only once more of its tiles are pooled.
  std::vector<float> sums(places + 1);
  for (Index i = 0; i < places; ++i)
    sums[i + 1] = sums[i] + (is_on_[i] && ratios[i + 1] > alone ? 0 : ratios[i + 1] - 1);
  const float wide =
      float(2 * kWideReach + 1) *
      (float(gamma_quantile(double(kWideReach + 1) * spectrum.looks, kDeviations)) - 1);
  for (Index i = kWideReach; i + kWideReach < places; ++i)
    is_on_[i] |= (sums[i + kWideReach + 1] - sums[i - kWideReach] > wide);
  Index bins = 0, crowded = 0;
  for (Index group = 0; group < groups_.count(); ++group) {
    int counts[kMostLanes] = {};
    const std::int32_t* places_of = &groups_.place_of[group * groups_.size];
    const float* shares = &groups_.share_of[group * groups_.size];
    for (Index column = 0; column < layout_.columns(); ++column) {
      for (Index lane = 0; lane < groups_.lanes; ++lane)
        counts[lane] += is_on_[*places_of++] & (*shares++ > 0);
    }
    for (Index lane = 0; lane < bins_in(group); ++lane, ++bins) {
      crowded += float(counts[lane]) > kCrowdedChannels * float(layout_.channels);
    }
  }
  return float(crowded) <= kCrowdedBins * float(bins);
}

void BlockBeams::follow(const std::vector<Index>& frames, const BandOutput* bands,
                        Cancellation& cancellation) {
  frames_ = &frames, bands_ = bands, rows_ = Index(frames.size()), is_precise_ = false;
  looks_.clear(), tracks_.list.clear(), tracks_.powers.clear(), tracks_.waveforms.clear();
  for (Index row = 0; row < rows_; ++row)
    looks_.push_back(layout_.window_worth * float(windows(row)));
  residuals_.resize(groups_.count() * rows_ * groups_.lanes);
  for (Index group = 0; group < groups_.count(); ++group) {
    cancellation.check();
    follow_group(group);
  }
  judge_frames();
}

void BlockBeams::follow_group(Index group) {
  has_new_beams_ = true;
  for (int search = 0; has_new_beams_; ++search) {
    has_new_beams_ = false;
    load_model(group);
    batches_.factor(groups_.columns.data(), boosted_.data(), Batches::kMostToScan, is_precise_,
                    [&](auto& batch, Index lane) {
                      batch.invert();
                      apply_beams(batch, group, lane);
                      if (search < kMostSearches && !layout_.keeps_every_sample())
                        look_for_bursts(batch, group, lane);
                    });
  }
  if (!layout_.keeps_every_sample() && 2 * Index(aims_.size()) >= layout_.channels)
    remove_leakage();
  keep_tracks(group);
}

// Where a bin has too many signals to null, one that comes and goes leaks more at times than the
// block's mean says. Each beam's power is brought to what it would be with the mean leakage.
void BlockBeams::remove_leakage() {
  const Index lanes = groups_.lanes, count = Index(aims_.size()), size = rows_ * lanes;
  changes_.resize(count * size);
  for (Index beam = 0; beam < count; ++beam) {
    const float* const powers = &beam_powers_[beam * size];
    float means[kMostLanes] = {};
    for (Index i = 0; i < size; i += lanes) {
      for (Index lane = 0; lane < lanes; ++lane) means[lane] += powers[i + lane] / float(rows_);
    }
    for (Index i = 0; i < size; i += lanes) {
      for (Index lane = 0; lane < lanes; ++lane)
        changes_[beam * size + i + lane] = powers[i + lane] - means[lane];
    }
  }
  const float most = float(gamma_quantile(looks_[0], kDeviations));
  for (Index beam = 0; beam < count; ++beam) {
    for (Index i = 0; i < size; i += lanes) {
      float added[kMostLanes] = {};
      for (Index other = 0; other < count; ++other) {
        const float *const leak = &leakage_[(beam * count + other) * lanes],
                           *const change = &changes_[other * size + i];
        for (Index lane = 0; lane < lanes; ++lane) added[lane] += leak[lane] * change[lane];
      }
      float* const power = &beam_powers_[beam * size + i];
      for (Index lane = 0; lane < lanes; ++lane) {
        const float usual = aims_[beam].folded[lane], now = usual + std::max(added[lane], 0.0f);
        power[lane] =
            power[lane] < most * now ? power[lane] * (usual / now) : power[lane] - (now - usual);
      }
    }
  }
}

void BlockBeams::load_model(Index group) {
  const Index lanes = groups_.lanes;
  Index counts[kMostLanes] = {};
  aims_.clear();
  for (Index column = 0, i = 0; column < layout_.columns(); ++column) {
    for (Index lane = 0; lane < lanes; ++lane, ++i) {
      const Index entry = group * groups_.size + i, place = groups_.place_of[entry];
      const float share = groups_.share_of[entry];
      boosted_[i] = powers_[i] = share * spectrum_->power[place];
      if (!is_on_[place]) continue;
      boosted_[i] = std::max(powers_[i], share * kBoost * layout_.folding * floor_[place]);
      if (!groups_.is_measured(entry)) continue;
      if (counts[lane] == Index(aims_.size())) std::fill_n(aims_.emplace_back().columns, lanes, -1);
      aims_[counts[lane]++].columns[lane] = column;
    }
  }
  // Deep nulls for all would leave a crowded bin's beams no freedom, so it nulls by power.
  for (Index lane = 0; lane < lanes; ++lane) {
    is_crowded_[lane] = float(counts[lane]) >= kCrowdedChannels * float(layout_.channels);
    for (Index i = lane; is_crowded_[lane] && i < groups_.size; i += lanes)
      boosted_[i] = powers_[i];
  }
  const Index size = Index(aims_.size()) * rows_ * lanes;
  beam_powers_.resize(size), amplitudes_.resize(aims_.size() * lanes);
  leakage_.resize(aims_.size() * aims_.size() * lanes);
  if (Index(outputs_.size()) < 2 * layout_.windows * size)
    outputs_.resize(2 * layout_.windows * size);
}

template <class Real>
void BlockBeams::apply_beams(CellBatch<Real>& batch, Index group, Index first_lane) {
  const Index lanes = groups_.lanes, count = Index(aims_.size()),
              first_bin = groups_.first_bins[group] + first_lane;
  const auto taps = [&](Index lane) -> const std::vector<Tap>& {
    return bands_->taps(first_bin + lane);
  };
  Index band_count = 0;
  for (Index lane = 0; bands_ && lane < batch.lanes; ++lane)
    band_count = std::max(band_count, Index(taps(lane).size()));
  band_aims_.resize(band_count);
  batch.reserve_beams(count + band_count);
  for (Index beam = 0; beam < count + band_count; ++beam) {
    Aim& aim = beam < count ? aims_[beam] : band_aims_[beam - count];
    const std::complex<double>* vectors[kMostLanes];
    Index own[kMostLanes];
    for (Index lane = 0; lane < batch.lanes; ++lane) {
      const Tap* const tap = beam >= count && beam - count < Index(taps(lane).size())
                                 ? &taps(lane)[beam - count]
                                 : nullptr;
      if (beam >= count) aim.columns[first_lane + lane] = tap ? tap->column : -1;
      own[lane] = std::max<Index>(aim.columns[first_lane + lane], 0);
      vectors[lane] = tap ? tap->vector : layout_.steering_of(own[lane]);
    }
    batch.compute_weights(beam, vectors);
    batch.measure_folding(beam, &powers_[first_lane], own, aim.folded + first_lane);
    for (Index lane = 0; beam < count && lane < batch.lanes; ++lane) {
      amplitudes_[beam * lanes + first_lane + lane] = float(batch.amplitude(beam, lane));
      for (Index other = 0; other < count; ++other) {
        const Index column = aims_[other].columns[first_lane + lane];
        leakage_[(beam * count + other) * lanes + first_lane + lane] =
            column < 0 ? 0 : batch.leakage(column, lane);
      }
    }
  }
  float means[kMostLanes] = {};
  for (Index row = 0; row < rows_; ++row) {
    batch.whiten((*frames_)[row], first_bin);
    const float share = 1 / float(windows(row));
    for (Index lane = 0; lane < batch.lanes; ++lane) {
      means[lane] += residual(row, group, first_lane + lane) = share * batch.energy(lane);
    }
    for (Index beam = 0; beam < count; ++beam) {
      const Real* const output = batch.apply_weights(beam);
      const Index at = (beam * rows_ + row) * lanes, numbers = 2 * layout_.windows;
      batch.measure_output(beam, &beam_powers_[at + first_lane]);
      if (bands_) continue;
      float* const out = &outputs_[at * numbers + first_lane];
      if (batch.lanes == lanes) {
        std::copy_n(output, numbers * lanes, out);
        continue;
      }
      for (Index i = 0; i < numbers; ++i)
        std::copy_n(output + i * batch.lanes, batch.lanes, out + i * lanes);
    }
    if (bands_) apply_bands(batch, group, first_lane, row);
  }
  for (Index row = 0; row < rows_; ++row) {
    for (Index lane = 0; lane < batch.lanes; ++lane) {
      residual(row, group, first_lane + lane) *= float(rows_) / std::max(means[lane], 1e-30f);
    }
  }
}

template <class Real>
void BlockBeams::apply_bands(CellBatch<Real>& batch, Index group, Index first_lane, Index row) {
  for (Index number = 0; number < Index(band_aims_.size()); ++number) {
    const Index beam = Index(aims_.size()) + number;
    const Real* const output = batch.apply_weights(beam);
    for (Index lane = 0, at = first_lane; lane < batch.lanes; ++lane, ++at) {
      const Index column = band_aims_[number].columns[at];
      if (column < 0) continue;
      bands_->put(bands_->taps(groups_.first_bins[group] + at)[number], (*frames_)[row],
                  output + lane, batch.lanes, batch.amplitude(beam, lane),
                  powers_[column * groups_.lanes + at], band_aims_[number].folded[at]);
    }
  }
}

// A burst too brief for the block's mean shows in several beams. The strongest is the true one.
template <class Real>
void BlockBeams::look_for_bursts(CellBatch<Real>& batch, Index group, Index first_lane) {
  const Index lanes = std::min(batch.lanes, bins_in(group) - first_lane), pitch = groups_.lanes;
  if (lanes <= 0) return;
  const double free = std::max<double>(2, double(layout_.channels - Index(aims_.size())));
  const double pooled = std::max(1.0, double(lanes) / kHannCorrelation);
  const auto turn_on = [&](Index column, Index lane) {
    const Index entry = group * groups_.size + column * pitch + first_lane + lane;
    if (is_crowded_[first_lane + lane] || !groups_.share_of[entry] ||
        is_on_[groups_.place_of[entry]])
      return;
    is_on_[groups_.place_of[entry]] = has_new_beams_ = true;
  };
  float most_in_cell = 0, most_in_all = 0;
  for (Index row = 0; row < rows_; ++row) {
    const double looks = looks_[row];
    if (!row || looks != looks_[row - 1]) {
      most_in_cell = float(gamma_quantile(looks * free, kSuspicious));
      most_in_all = float(gamma_quantile(looks * free * pooled, kSuspicious));
    }
    const float* const residuals = &residual(row, group, first_lane);
    float mean = 0, most = 0;
    for (Index lane = 0; lane < lanes; ++lane)
      mean += residuals[lane] / float(lanes), most = std::max(most, residuals[lane]);
    if (most < most_in_cell && mean < most_in_all) continue;

    batch.whiten((*frames_)[row], groups_.first_bins[group] + first_lane);
    batch.scan(groups_.readings, false, nullptr, ratios_.data());
    // Each beam is judged against its cell's own level, as in cell-averaging CFAR.
    float levels[kMostLanes], strongest[kMostLanes] = {}, strongest_sum = 0;
    Index best[kMostLanes] = {}, best_for_all = 0;
    for (Index lane = 0; lane < lanes; ++lane)
      levels[lane] = std::max(1.0f, 0.4f * residuals[lane] + 0.6f * std::min(mean, 1.0f));
    for (Index column = 0; column < layout_.columns(); ++column) {
      float sum = 0;
      for (Index lane = 0; lane < lanes; ++lane) {
        const Index entry = group * groups_.size + column * pitch + first_lane + lane;
        const float ratio =
            is_on_[groups_.place_of[entry]] ? 0 : ratios_[column * pitch + lane] / levels[lane];
        sum += std::min(ratio, 4.0f) / float(lanes);
        if (ratio > strongest[lane]) strongest[lane] = ratio, best[lane] = column;
      }
      if (sum > strongest_sum) strongest_sum = sum, best_for_all = column;
    }
    // Fewer lanes pool less evidence, and would miss a part of a burst that more lanes find.
    const double deviations = kDeviations + (pitch < kMostLanes ? 0 : 1);
    const bool is_wide = strongest_sum > gamma_quantile(looks * pooled, deviations);
    for (Index lane = 0; lane < lanes; ++lane) {
      if (strongest[lane] > gamma_quantile(looks, kDeviations + 0.5)) turn_on(best[lane], lane);
      if (is_wide) turn_on(best_for_all, lane);
    }
  }
}

bool BlockBeams::is_narrow(Index place) const {
  Index first = place, last = place;
  while (first > 0 && is_on_[first - 1] && last - first < kNarrowTracks) --first;
  while (last + 1 < groups_.places() && is_on_[last + 1] && last - first < kNarrowTracks) ++last;
  return last - first < kNarrowTracks;
}

void BlockBeams::keep_tracks(Index group) {
  const Index lanes = groups_.lanes, length = rows_ * layout_.windows;
  for (Index beam = 0; beam < Index(aims_.size()); ++beam) {
    for (Index lane = 0; lane < lanes; ++lane) {
      const Index column = aims_[beam].columns[lane], start = Index(tracks_.powers.size());
      if (column < 0) continue;
      const Index entry = group * groups_.size + column * lanes + lane;
      const float scale = 1 / groups_.share_of[entry];
      tracks_.powers.resize(start + rows_);
      float* const powers = &tracks_.powers[start];
      for (Index row = 0; row < rows_; ++row)
        powers[row] = scale * beam_powers_[(beam * rows_ + row) * lanes + lane];
      Track& track =
          tracks_.list.emplace_back(Track{groups_.place_of[entry], scale * aims_[beam].folded[lane],
                                          is_steady(powers, rows_, looks_[0]), start, -1});
      const bool is_quiet = spectrum_->power[track.place] < kGate * floor_[track.place];
      const bool is_detailed = layout_.keeps_every_sample() ? !is_quiet : is_narrow(track.place);
      if (bands_ || (track.is_steady && !is_detailed)) continue;
      track.waveform = Index(tracks_.waveforms.size());
      tracks_.waveforms.resize(track.waveform + length);
      const float real = amplitudes_[beam * lanes + lane] * std::sqrt(scale);
      const float imaginary = cells_.is_real() && layout_.is_negative(column) ? -real : real;
      const float* from = &outputs_[2 * beam * length * lanes + lane];
      std::complex<float>* const out = &tracks_.waveforms[track.waveform];
      for (Index i = 0; i < length; ++i, from += 2 * lanes)
        out[i] = {real * from[0], imaginary * from[lanes]};
    }
  }
}

void BlockBeams::judge_frames() {
  is_deviant_.assign(rows_, false);
  if (layout_.keeps_every_sample()) return;
  Index bins = 0;
  for (Index group = 0; group < groups_.count(); ++group) bins += bins_in(group);
  const double free =
      std::max(2.0, double(layout_.channels) - double(tracks_.list.size()) / double(bins));
  std::vector<float> levels(rows_);
  for (Index row = 0; row < rows_; ++row) {
    const float most = kSlack * float(gamma_quantile(looks_[row] * free, kDeviations + 1));
    Index failed = 0;
    for (Index group = 0; group < groups_.count(); ++group) {
      for (Index lane = 0; lane < bins_in(group); ++lane) {
        levels[row] += residual(row, group, lane) / float(bins),
            failed += residual(row, group, lane) > most;
      }
    }
    is_deviant_[row] = float(failed) > kCrowdedBins * float(bins);
  }
  const float usual = quantile(levels, 0.5);
  for (Index row = 0; row < rows_; ++row) {
    const double looks = looks_[row] * free * double(bins) / kHannCorrelation;
    if (levels[row] > usual * kSlack * gamma_quantile(looks, kDeviations) ||
        levels[row] < usual / kSlack * gamma_quantile(looks, -kDeviations)) {
      is_deviant_[row] = true;
    }
  }
}

float BlockBeams::unsteady_tracks() const {
  const auto count = std::count_if(tracks_.list.begin(), tracks_.list.end(),
                                   [](const Track& track) { return !track.is_steady; });
  return float(count) / float(std::min(groups_.count() * groups_.lanes, layout_.bins));
}

std::shared_ptr<TileBlock> BlockBeams::block() {
  return block_of(layout_, groups_, tracks_, looks_, *spectrum_, floor_);
}

}  // namespace multicoset
