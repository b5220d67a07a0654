#include "transmissions/cutter.hpp"

#include <algorithm>

#include "transmissions/handover.hpp"
#include "transmissions/layers.hpp"
#include "transmissions/runs.hpp"
#include "transmissions/strips.hpp"
#include "transmissions/sweeps.hpp"

namespace multicoset {

namespace {

constexpr int kMostCuts = 24;
// A region is scattered if its frames each fill under this share of the band that all of them fill.
constexpr double kScattered = 1.0 / 6;
constexpr Index kTriedFrames = 8;

bool is_scattered(const Page& page, const Region& region) {
  const Index count = Index(region.frames.size());
  if (count < kTriedFrames || double(region.width()) * kScattered < 3) return false;
  double widths = 0;
  for (Index i = 0; i < kTriedFrames; ++i) {
    const Index frame = (2 * i + 1) * count / (2 * kTriedFrames);
    widths += equivalent_width(rms_profile(page, region.during({frame, frame + 1})));
  }
  return widths / kTriedFrames < kScattered * equivalent_width(rms_profile(page, region)) &&
         sweeps_of(page, region).runs.empty();
}

class Cutter {
 public:
  Cutter(const Page& page, Cancellation& cancellation) : page_(page), cancellation_(cancellation) {}

  void cut_strip(const Region& strip, int depth) {
    cancellation_.check();
    Envelope envelope = envelope_of(page_, strip);
    if (depth >= kMostCuts) return pieces.push_back({strip, std::move(envelope)});
    const std::vector<Range> bursts = cut_in_time(envelope);
    if (bursts.size() != 1 || bursts[0].size() < Index(strip.frames.size())) {
      for (const Range burst : bursts)
        depth ? cut(strip.during(burst), depth + 1) : first_bursts.push_back(strip.during(burst));
    } else if (const auto at = handover_of(page_, strip)) {
      cut(strip.during({0, *at}), depth + 1);
      cut(strip.during({*at, Index(strip.frames.size())}), depth + 1);
    } else if (const auto layers = cut_in_level(page_, strip, envelope)) {
      cut(layers->first, depth + 1), cut(layers->second, depth + 1);
    } else if (is_scattered(page_, strip)) {
      cut_in_halves(strip, envelope, depth + 1);
    } else if (auto parts = cut_in_frequency(page_, strip, false); parts.size() > 1) {
      for (std::vector<Range>& bands : parts) cut_strip(strip.within(std::move(bands)), depth + 1);
    } else {
      pieces.push_back({strip, std::move(envelope)});
    }
  }

  void cut(const Region& region, int depth) {
    for (std::vector<Range>& bands : cut_in_frequency(page_, region, true))
      cut_strip(region.within(std::move(bands)), depth);
  }

  std::vector<Piece> pieces;
  std::vector<Region> first_bursts;

 private:
  // Hops that overlap in time leave no straight line to cut along. So each half of the time is cut
  // by itself, and what crosses the middle is joined again.
  void cut_in_halves(const Region& strip, const Envelope& envelope, int depth) {
    const Index count = Index(strip.frames.size());
    const auto gated = envelope.gated.begin();
    const Index middle = std::min_element(gated + count / 3, gated + 2 * count / 3) - gated;
    const std::size_t first = pieces.size();
    cut(strip.during({0, middle}), depth);
    const std::size_t second = pieces.size();
    cut(strip.during({middle, count}), depth);
    for (std::size_t i = first; i < second; ++i) {
      Region& early = pieces[i].region;
      const auto goes_on = [&](const Piece& piece) {
        const Range a = early.span(), b = piece.region.span();
        return early.frames.back() == strip.frames[middle - 1] &&
               piece.region.frames.front() == strip.frames[middle] &&
               2 * (std::min(a.stop, b.stop) - std::max(a.first, b.first)) >
                   std::max(a.size(), b.size());
      };
      const auto late = std::find_if(pieces.begin() + second, pieces.end(), goes_on);
      if (late == pieces.end()) continue;
      if (late->region.frames.size() > early.frames.size()) early.bands = late->region.bands;
      early.frames.insert(early.frames.end(), late->region.frames.begin(),
                          late->region.frames.end());
      pieces[i].envelope = envelope_of(page_, early);
      pieces.erase(late);
    }
  }

  const Page& page_;
  Cancellation& cancellation_;
};

}  // namespace

std::vector<Piece> pieces_of_strip(const Page& page, const Region& strip,
                                   std::vector<Region>& bursts, Cancellation& cancellation) {
  Cutter cutter(page, cancellation);
  cutter.cut_strip(strip, 0);
  bursts = std::move(cutter.first_bursts);
  return std::move(cutter.pieces);
}

std::vector<Piece> pieces_of_burst(const Page& page, const Region& burst,
                                   Cancellation& cancellation) {
  Cutter cutter(page, cancellation);
  cutter.cut(burst, 1);
  return std::move(cutter.pieces);
}

}  // namespace multicoset
