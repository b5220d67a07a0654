#include "tiles/screen.hpp"

#include <algorithm>

#include "statistics/gamma.hpp"

namespace multicoset {

namespace {

// Frames are tested alone, and then in runs of these lengths, in which weaker changes show.
constexpr Index kTestedRuns[] = {8, 64};
// A test allows for this many standard deviations, and for this error in the steady spectrum.
constexpr double kChance = 4.5, kSlack = 1.08;

// Steady tones are coherent from one window to the next, and may raise the overlap this much.
constexpr float kToneOverlap = 1.3f;

// What the mean of so many unit exponential variables stays within.
struct Bounds {
  explicit Bounds(double looks)
      : low(float(gamma_quantile(looks, -kChance) / kSlack)),
        high(float(gamma_quantile(looks, kChance) * kSlack)) {}
  bool hold(float value) const { return (low <= value) & (value <= high); }
  float low, high;
};

}  // namespace

Screen::Screen(const TileLayout& layout, const Cells& cells, Batches& batches, Index most_frames)
    : layout_(layout),
      cells_(cells),
      batches_(batches),
      lanes_(layout.target.float32.lanes),
      sheet_size_(layout.width * lanes_),
      powers_(sheet_size_),
      gains_(sheet_size_),
      sheets_(ceil_div(most_frames, lanes_) * sheet_size_),
      ratios_(round_up(most_frames, lanes_) * layout.width),
      steady_gains_(layout.width),
      zeros_(layout.width),
      sums_(layout.width),
      energies_(round_up(most_frames, lanes_) * layout.bins),
      overlaps_(round_up(most_frames, lanes_)),
      verdicts_(most_frames) {}

TileRow Screen::row(Index frame) const {
  return {layout_.width, verdict(frame) == Verdict::kSilent ? zeros_.data() : steady_,
          steady_gains_.data(), &ratios_[(frame - first_) * layout_.width], false};
}

void Screen::run(Index first, Index stop, const Expectation& expected, const BandOutput* band) {
  first_ = first, stop_ = stop, steady_ = expected.steady.data();
  for (Index frame = first; band && frame < stop; ++frame) band->silence(frame);
  read(band);
  const Index count = stop - first;
  for (Index i = 0; i < count; ++i) {
    verdicts_[i] = cells_.is_silent(first + i) ? Verdict::kSilent : Verdict::kSteady;
    if (!fits(i, i + 1, !band)) verdicts_[i] = Verdict::kMoving;
    if (band && verdicts_[i] == Verdict::kSilent) band->silence(first + i);
  }
  for (const Index run : kTestedRuns) {
    for (Index begin = 0; begin < count; begin += run) {
      const Index end = std::min(begin + run, count);
      if (fits(begin, end, !band)) continue;
      std::replace(verdicts_.begin() + begin, verdicts_.begin() + end, Verdict::kSteady,
                   Verdict::kDrifted);
    }
  }
}

void Screen::read(const BandOutput* band) {
  for (Index node = 0; node < layout_.nodes; ++node) {
    std::fill_n(&powers_[node * lanes_], lanes_, steady_[node]);
  }
  const Index count = stop_ - first_;
  std::fill(overlaps_.begin(), overlaps_.end(), 0.0f);
  for (Index bin = 0; bin < layout_.bins; ++bin) {
    const auto read_bin = [&](auto& batch, Index first_lane) {
      if (first_lane) return;  // All lanes have the same model, so the first half serves both.
      band ? band->compute_weights(batch, bin) : batch.invert();
      for (Index done = 0; done < count; done += batch.lanes) {
        Index frames[kMostLanes], wanted[kMostLanes];
        for (Index lane = 0; lane < batch.lanes; ++lane) {
          frames[lane] = first_ + std::min(done + lane, count - 1);
          wanted[lane] = done + lane < count ? frames[lane] : -1;
        }
        batch.whiten(frames, bin);
        float overlaps[kMostLanes] = {};
        if (band) batch.measure_overlaps(overlaps);
        for (Index lane = 0; lane < batch.lanes; ++lane) {
          energies_[(done + lane) * layout_.bins + bin] = batch.energy(lane);
          overlaps_[done + lane] += overlaps[lane];
        }
        float* const ratios = &sheets_[done / lanes_ * sheet_size_ + done % lanes_];
        band ? band->apply_weights(batch, bin, wanted, powers_.data())
             : batch.scan(layout_.readings_of(bin), false, done ? nullptr : gains_.data(), ratios);
      }
    };
    bool is_precise = false;
    batches_.factor(layout_.columns_of(bin), powers_.data(),
                    band ? Batches::kMostToWhiten : Batches::kMostToScan, is_precise, read_bin);
  }
  if (band) return;
  for (Index node = 0; node < layout_.nodes; ++node) steady_gains_[node] = gains_[node * lanes_];
  for (Index done = 0; done < count; done += lanes_) {
    layout_.target.float32.transpose(1, &sheets_[done * layout_.width], lanes_, layout_.width,
                                     lanes_, &ratios_[done * layout_.width], layout_.width);
  }
}

// Whether the steady frames of a run have the whitened power that chance would give: in all, in
// each cell, and in each direction.
bool Screen::fits(Index first, Index stop, bool has_beams) {
  float windows = 0;
  for (Index i = first; i < stop; ++i) {
    if (verdicts_[i] == Verdict::kSteady) windows += float(cells_.windows(first_ + i));
  }
  if (!windows) return true;
  const float looks = windows * layout_.window_worth, q = float(layout_.channels);
  const float bins = float(layout_.bins);
  const Bounds for_cell(looks * q);
  float all = 0;
  for (Index bin = 0; bin < layout_.bins; ++bin) {
    float energy = 0;
    for (Index i = first; i < stop; ++i) {
      if (verdicts_[i] == Verdict::kSteady) energy += energies_[i * layout_.bins + bin];
    }
    if (!for_cell.hold(energy / (windows * q))) return false;
    all += energy;
  }
  if (!Bounds(looks * q * bins / kHannCorrelation).hold(all / (windows * q * bins))) return false;
  return has_beams ? beams_fit(first, stop, windows) : is_white(first, stop);
}

bool Screen::beams_fit(Index first, Index stop, float windows) {
  std::fill(sums_.begin(), sums_.end(), 0.0f);
  for (Index i = first; i < stop; ++i) {
    if (verdicts_[i] != Verdict::kSteady) continue;
    const float weight = float(cells_.windows(first_ + i)) / windows;
    const float* const ratios = &ratios_[i * layout_.width];
    for (Index node = 0; node < layout_.width; ++node) sums_[node] += weight * ratios[node];
  }
  const Bounds for_beam(windows * layout_.window_worth);
  int within = 0;
  for (Index node = 0; node < layout_.nodes; ++node) within += for_beam.hold(sums_[node]);
  return within == layout_.nodes;
}

// A cheaper test than the beams'. One hop of a hopper has the whitened power of its mean spectrum,
// but all in one direction, so that the frame's windows overlap more than random vectors would.
bool Screen::is_white(Index first, Index stop) const {
  float pairs = 0, sum = 0;
  for (Index i = first; i < stop; ++i) {
    if (verdicts_[i] != Verdict::kSteady) continue;
    pairs += float((cells_.windows(first_ + i) - 1) * layout_.bins), sum += overlaps_[i];
  }
  const float q = float(layout_.channels), shared = (1 / layout_.window_worth - 1) / 2;
  return !pairs ||
         sum / pairs <= kToneOverlap * (q + q * q * shared) * Bounds(pairs / kHannCorrelation).high;
}

}  // namespace multicoset
