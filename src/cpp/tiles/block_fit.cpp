#include "tiles/block_fit.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset {

namespace {

// No tile is sought this far, 150 dB, under the block's power, or under the least normal power.
constexpr float kLowestShare = 1e-15f, kLowestPower = 1e-34f;
// The prior's scale, in nepers, starts wide so that edges find their places, and narrows each
// round.
constexpr float kFirstScale = 0.25f, kLastScale = 0.1f, kNarrowing = 0.5f, kWeight = 3;
// The fit has settled once the log powers move by less than this, as a mean square.
constexpr float kSettled = 0.02f;
constexpr int kFewestRounds = 2, kMostRounds = 8;

}  // namespace

BlockFit::BlockFit(const TileLayout& layout, const BinGroups& groups, const Cells& cells,
                   Batches& batches)
    : layout_(layout),
      groups_(groups),
      cells_(cells),
      batches_(batches),
      factors_(cells),
      root_size_(2 * layout.channels * layout.channels * groups.lanes),
      sheet_size_(groups.piece * groups.lanes),
      roots_(groups.count() * root_size_),
      is_precise_(groups.count()),
      theta_(sheet_size_ + 1),
      powers_(sheet_size_ + 1),
      gains_(sheet_size_ + 1),
      ratios_(sheet_size_ + 1),
      by_column_(3 * groups.size),
      zeros_(groups.piece) {
  spectrum_.power = spectrum_.measured = spectrum_.folded = std::vector<float>(groups.places());
}

void BlockFit::correlate(const std::vector<Index>& frames, float* sums,
                         Cancellation& cancellation) {
  float power = windows_ = 0;
  for (const Index frame : frames) {
    windows_ += float(cells_.windows(frame)), power += cells_.power(frame) / float(frames.size());
  }
  lowest_ = std::max(kLowestShare * power, kLowestPower);
  const Index group_sums = sums_size(layout_, groups_) / groups_.count();
  bool is_precise = false;
  for (Index group = 0; group < groups_.count(); ++group) {
    cancellation.check();
    factors_.factor(frames, groups_.first_bins[group], is_precise, [&](auto& part, Index lane) {
      if (sums) part.add_sums(sums + group * group_sums + lane);
      part.write_root(&roots_[group * root_size_ + lane]);
      part.write_capon(layout_, &by_column_[lane]);
    });
    is_precise_[group] = is_precise;
    start_from_capon(group);
  }
}

// Capon's spectrum is a tile's own power plus what folds into its beam. In noise alone that is L/q
// times too much, and near the harmonic mean of the bin.
void BlockFit::start_from_capon(Index group) {
  const Index lanes = groups_.lanes, columns = layout_.columns();
  float* const capon = by_column_.data();
  float noise[kMostLanes] = {};
  for (Index column = 0; column < columns; ++column) {
    for (Index lane = 0; lane < lanes; ++lane) noise[lane] += 1 / capon[column * lanes + lane];
  }
  for (Index lane = 0; lane < lanes; ++lane) noise[lane] = float(columns) / noise[lane];
  // A sample covariance's inverse is too large by this much (Capon and Goodman, 1970).
  const float scale = 1 / std::max(windows_ - float(layout_.channels) + 1, 1.0f);
  const float quiet = 1 / layout_.folding;
  for (Index column = 0; column < columns; ++column) {
    for (Index lane = 0; lane < lanes; ++lane) {
      float& value = capon[column * lanes + lane];
      const float own = std::max(1 - noise[lane] / value, 0.0f);
      value = std::max(scale * value * (quiet + (1 - quiet) * own * own), lowest_);
    }
  }
  const std::int32_t* const slots = &groups_.written_slot[group * groups_.size];
  for (Index i = 0; i < groups_.size; ++i) powers_[slots[i]] = capon[i];
}

const BlockSpectrum& BlockFit::fit(Cancellation& cancellation) {
  spectrum_.looks = windows_ * layout_.window_worth;
  const Index places = groups_.places();
  for (Index place = places; place < sheet_size_; ++place) {
    powers_[groups_.slots[place]] = powers_[groups_.slots[places - 1]];
  }
  layout_.target.tiles.logarithms(powers_.data(), sheet_size_, theta_.data());
  float scale = kFirstScale, moved = 1;
  for (int round = 1; round <= kMostRounds && (round <= kFewestRounds || moved > kSettled);
       ++round) {
    measure(cancellation);
    read_beams();
    moved = step(scale);
    layout_.target.tiles.exponentials(theta_.data(), sheet_size_, powers_.data());
    scale = std::max(scale * kNarrowing, kLastScale);
  }
  spectrum_.has_settled = moved <= kSettled;
  for (Index place = 0; place < places; ++place) {
    spectrum_.power[place] = powers_[groups_.slots[place]];
  }
  return spectrum_;
}

void BlockFit::measure(Cancellation& cancellation) {
  const Index size = groups_.size;
  float *const powers = by_column_.data(), *const gains = powers + size,
               *const ratios = gains + size;
  for (Index group = 0; group < groups_.count(); ++group) {
    cancellation.check();
    const std::int32_t *const from = &groups_.slot_of[group * size],
                              *const to = &groups_.written_slot[group * size];
    const float* const shares = &groups_.share_of[group * size];
    for (Index i = 0; i < size; ++i) powers[i] = shares[i] * powers_[from[i]];
    batches_.factor(groups_.columns.data(), powers, Batches::kMostToScan, is_precise_[group],
                    [&](auto& batch, Index lane) {
                      batch.invert();
                      batch.whiten_root(&roots_[group * root_size_ + lane], windows_);
                      batch.scan(groups_.readings, false, gains + lane, ratios + lane);
                    });
    share_common_error(gains, ratios);
    for (Index i = 0; i < size; ++i) gains_[to[i]] = gains[i], ratios_[to[i]] = ratios[i];
  }
  for (Index place = groups_.places(); place < sheet_size_; ++place) {
    gains_[groups_.slots[place]] = 0, ratios_[groups_.slots[place]] = 1;
  }
}

// A bin's weak tiles fold into each other's beams, so an error that they share shows in every one.
// Each is left only its own part of that, or the step would overshoot by L/q.
void BlockFit::share_common_error(const float* gains, float* ratios) const {
  const Index lanes = groups_.lanes;
  float sums[kMostLanes] = {}, weights[kMostLanes] = {};
  for (Index i = 0; i < groups_.size; i += lanes) {
    for (Index lane = 0; lane < lanes; ++lane) {
      const float weight = gains[i + lane] * (1 - gains[i + lane]) + 1e-12f;
      sums[lane] += weight * ratios[i + lane], weights[lane] += weight;
    }
  }
  for (Index lane = 0; lane < lanes; ++lane) sums[lane] = sums[lane] / weights[lane] + 1e-12f;
  for (Index i = 0; i < groups_.size; i += lanes) {
    for (Index lane = 0; lane < lanes; ++lane) {
      ratios[i + lane] /= gains[i + lane] + (1 - gains[i + lane]) * sums[lane];
    }
  }
}

void BlockFit::read_beams() {
  for (Index place = 0; place < groups_.places(); ++place) {
    const Index slot = groups_.slots[place];
    const float expected = powers_[slot] / std::max(gains_[slot], 1e-6f);
    spectrum_.folded[place] = std::max(expected - powers_[slot], 0.0f);
    spectrum_.measured[place] = powers_[slot] + expected * (ratios_[slot] - 1);
  }
}

// Returns the mean square of the move.
float BlockFit::step(float scale) {
  float looks[kMostLanes], lowest[kMostLanes], moved[kMostLanes], hidden[kMostLanes];
  std::fill_n(looks, kMostLanes, spectrum_.looks);
  std::fill_n(lowest, kMostLanes, std::log(lowest_));
  const TileNeighbour none{theta_.data(), {}, {}};
  const float* const zeros = zeros_.data();
  const TilePrior prior{{kWeight, scale * scale}, {0, 1}, {0, 1}, zeros, zeros, zeros, 0, 0};
  layout_.target.tiles.step({groups_.piece, theta_.data(), gains_.data(), ratios_.data(), looks,
                             lowest, none, none, prior, 0, moved, hidden});
  return *std::max_element(moved, moved + groups_.lanes);
}

}  // namespace multicoset
