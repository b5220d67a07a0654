#include "tiles/fit.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset {

namespace {

// No tile is sought this far, 150 dB, under its frame's power, or under the least normal power.
constexpr float kLowestShare = 1e-15f, kLowestPower = 1e-34f;

// The constants below trade the error in decibels against time. tools/tune_tiles.py sweeps them.

// The prior's scale, in nepers, starts wide so that edges find their places before they become
// costly to move. It narrows by this factor each round.
constexpr float kFirstScale = 3, kLastScale = 0.36f, kNarrowing = 0.57f;
// Real signals are not quite Gaussian or stationary, so a frame counts as this share of its
// windows.
constexpr float kTrust = 0.9f;

// A weight for a pooled spectrum with no credit, and one for a spectrum with full credit. Frames
// that are like the pooled one have its shape, at any level, so they lean on that and not on each
// other.
struct Regularisation {
  float none, full;
  float at(float credit) const { return none + credit * (full - none); }
};
constexpr Regularisation kFrequencyWeight{2.1f, 5.1f}, kTimeWeight{0.22f, 0.025f},
    kShapedShare{0.12f, 0.86f}, kPooledShare{0, 0.65f};
// The anchor's weight at the last scale, and its width: this many squared scales, and this much
// more.
constexpr float kAnchor = 0.7f, kAnchorScales = 3.6f, kAnchorWidth = 0.3f;

// A sheet has settled once each frame's tiles move by less than this, as a mean square.
constexpr float kSettled = 0.1f;
constexpr int kFewestRounds = 3, kMostRounds = 20;
// Tiles with under this share of the gain of plain noise are hidden, and only creep to their
// places. Their share of a frame, times this, tightens the test.
constexpr float kHiddenGain = 0.25f;
constexpr Regularisation kPatience{200, 0};
// A frame with this many times less power than the mean starts at a level of its own.
constexpr float kMuchQuieter = 100;

}  // namespace

TileFit::TileFit(const TileLayout& layout, const Cells& cells, Batches& batches, Index most_frames)
    : layout_(layout),
      cells_(cells),
      batches_(batches),
      lanes_(layout.target.float32.lanes),
      sheet_size_(layout.width * lanes_),
      is_precise_(ceil_div(most_frames, lanes_) * layout.bins),
      log_steady_(layout.nodes),
      log_pooled_(layout.nodes),
      theta_((ceil_div(most_frames, lanes_) + 2) * sheet_size_),
      powers_(sheet_size_),
      gains_(sheet_size_),
      ratios_(sheet_size_),
      rows_(round_up(most_frames, lanes_) * 3 * layout.width) {}

TileRow TileFit::row(Index frame) const {
  const Index slot = std::lower_bound(frames_.begin(), frames_.end(), frame) - frames_.begin();
  const float* const rows = &rows_[slot * 3 * layout_.width];
  return {layout_.width, rows, rows + layout_.width, rows + 2 * layout_.width, true};
}

void TileFit::run(const Screen& screen, Index margin, const Expectation& expected,
                  const BandOutput* band, Cancellation& cancellation) {
  choose_frames(screen, margin);
  if (frames_.empty()) return;
  lay_out(&screen);
  iterate(expected, band, cancellation);
}

void TileFit::run(const std::vector<Index>& frames, const Expectation& expected,
                  const BandOutput* band, Cancellation& cancellation) {
  frames_ = frames;
  lay_out(nullptr);
  iterate(expected, band, cancellation);
}

void TileFit::iterate(const Expectation& expected, const BandOutput* band,
                      Cancellation& cancellation) {
  start(expected);
  const Index count = Index(sheets_.size());
  float scale = kFirstScale;
  for (int round = 1; round <= kMostRounds; ++round) {
    const TilePrior prior = prior_for(expected, scale);
    for (Index i = 0; i < count; ++i) {
      const Index sheet = round % 2 ? i : count - 1 - i;
      if (sheets_[sheet].is_settled) continue;
      cancellation.check();
      measure(sheet, true);
      sheets_[sheet].is_settled =
          step(sheet, prior, kPatience.at(expected.credit)) && round >= kFewestRounds;
    }
    scale = std::max(scale * kNarrowing, kLastScale);
  }
  for (Index sheet = 0; sheet < count; ++sheet) finish(sheet, band);
}

void TileFit::choose_frames(const Screen& screen, Index margin) {
  const Index first = screen.first(), stop = screen.stop();
  frames_.clear();
  for (Index frame = std::max<Index>(0, first - margin);
       frame < std::min(stop + margin, cells_.frames()); ++frame) {
    const Verdict verdict = screen.verdict(std::clamp(frame, first, stop - 1));
    if (needs_fit(verdict) && !cells_.is_silent(frame)) frames_.push_back(frame);
  }
}

void TileFit::lay_out(const Screen* screen) {
  const Index count = Index(frames_.size()), sheets = ceil_div(count, lanes_);
  const auto is_own = [&](Index frame) {
    return !screen || (screen->first() <= frame && frame < screen->stop());
  };
  sheets_.assign(sheets, {});
  std::fill_n(is_precise_.data(), sheets * layout_.bins, false);
  for (Index i = 0; i < sheets; ++i) {
    Sheet& sheet = sheets_[i];
    // Beyond the first sheet and the last, a lane's neighbour is in the next lane of the other.
    sheet.earlier.theta = i ? theta(i - 1) : theta(sheets - 1) - 1;
    sheet.later.theta = i + 1 < sheets ? theta(i + 1) : theta(0) + 1;
    for (Index lane = 0, slot = i; lane < lanes_; ++lane, slot += sheets) {
      const Index frame = sheet.frames[lane] = frames_[std::min(slot, count - 1)];
      sheet.wanted[lane] = slot < count && is_own(frame) ? frame : -1;
      sheet.looks[lane] = kTrust * layout_.window_worth * float(cells_.windows(frame));
      sheet.lowest[lane] = std::log(std::max(kLowestShare * cells_.power(frame), kLowestPower));
      for (const auto& [neighbour, way] : {std::pair(&sheet.earlier, -1), {&sheet.later, 1}}) {
        const Index next = slot + way, other = frame + way;
        const bool is_fitted = next >= 0 && std::max(slot, next) < count && frames_[next] == other;
        neighbour->steady[lane] = !is_fitted;
        neighbour->link[lane] =
            is_fitted || (screen && is_own(other) && screen->verdict(other) == Verdict::kSteady);
      }
    }
  }
}

void TileFit::start(const Expectation& expected) {
  float total = 0;
  std::vector<float> from(layout_.nodes);
  for (Index node = 0; node < layout_.nodes; ++node) {
    log_steady_[node] = std::log(expected.steady[node]);
    log_pooled_[node] = std::log(expected.pooled[node]);
    // Halfway, a tile is about as quick to rise to a burst as to fall to the floor.
    from[node] = (log_steady_[node] + std::log(expected.mean[node])) / 2;
  }
  for (Index bin = 0; bin < layout_.bins; ++bin) {
    const TileColumn* const columns = layout_.columns_of(bin);
    for (Index i = 0; i < layout_.columns(); ++i)
      total += columns[i].share * expected.mean[columns[i].node];
  }
  for (Index sheet = 0; sheet < Index(sheets_.size()); ++sheet) {
    // A much quieter frame than usual starts at its own level.
    float shifts[kMostLanes] = {};
    for (Index lane = 0; lane < lanes_; ++lane) {
      shifts[lane] = std::log(
          std::min(1.0f, kMuchQuieter * cells_.power(sheets_[sheet].frames[lane]) / total));
    }
    float* out = theta(sheet);
    for (Index node = 0; node < layout_.nodes; ++node, out += lanes_) {
      for (Index lane = 0; lane < lanes_; ++lane) out[lane] = from[node] + shifts[lane];
    }
  }
}

template <class Visit>
void TileFit::for_each_bin(Index sheet, float most_spread, Visit visit) {
  layout_.target.tiles.exponentials(theta(sheet), sheet_size_, powers_.data());
  for (Index bin = 0; bin < layout_.bins; ++bin) {
    batches_.factor(layout_.columns_of(bin), powers_.data(), most_spread,
                    is_precise_[sheet * layout_.bins + bin], [&](auto& batch, Index lane) {
                      batch.whiten(&sheets_[sheet].frames[lane], bin);
                      visit(batch, bin, lane);
                    });
  }
}

void TileFit::measure(Index sheet, bool is_damped) {
  for_each_bin(sheet, Batches::kMostToScan, [&](auto& batch, Index bin, Index lane) {
    batch.invert();
    batch.scan(layout_.readings_of(bin), is_damped, &gains_[lane], &ratios_[lane]);
  });
}

TilePrior TileFit::prior_for(const Expectation& expected, float scale) const {
  const float width = scale * scale, credit = expected.credit, narrowed = kLastScale / scale;
  // Neighbours in time all start wrong together, so they are tied only as they come right.
  return {{kFrequencyWeight.at(credit), width},
          {kTimeWeight.at(credit) * narrowed * narrowed * narrowed, width},
          {kAnchor * std::cbrt(narrowed), kAnchorScales * width + kAnchorWidth},
          log_steady_.data(),
          log_pooled_.data(),
          expected.steadiness.data(),
          kPooledShare.at(credit),
          kShapedShare.at(credit)};
}

// Returns whether the sheet has settled.
bool TileFit::step(Index number, const TilePrior& prior, float patience) {
  const Sheet& sheet = sheets_[number];
  float moved[kMostLanes], hidden[kMostLanes];
  layout_.target.tiles.step({layout_.nodes, theta(number), gains_.data(), ratios_.data(),
                             sheet.looks, sheet.lowest, sheet.earlier, sheet.later, prior,
                             kHiddenGain / layout_.folding, moved, hidden});
  for (Index lane = 0; lane < lanes_; ++lane) {
    if (moved[lane] * (1 + patience * hidden[lane]) >= kSettled) return false;
  }
  return true;
}

void TileFit::finish(Index sheet, const BandOutput* band) {
  if (band) {
    for_each_bin(sheet, Batches::kMostToWhiten, [&](auto& batch, Index bin, Index lane) {
      band->compute_weights(batch, bin);
      band->apply_weights(batch, bin, &sheets_[sheet].wanted[lane], &powers_[lane]);
    });
  } else {
    measure(sheet, false);
  }
  const Index width = layout_.width, pitch = Index(sheets_.size()) * 3 * width;
  float* rows = &rows_[sheet * 3 * width];
  for (const Buffer<float>* values : {&powers_, &gains_, &ratios_}) {
    layout_.target.float32.transpose(1, values->data(), lanes_, width, lanes_, rows, pitch);
    rows += width;
  }
}

}  // namespace multicoset
