#include "transmissions/handover.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "statistics/quantile.hpp"

namespace multicoset {

namespace {

// Each signal lasts at least so many frames, and one is at least so many times as wide.
constexpr Index kFewestFrames = 6;
constexpr double kWider = 6;

// Returns the position that best parts the values into two levels, by least squares.
Index change_point(const std::vector<double>& values) {
  const Index count = Index(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / double(count);
  Index best = 0;
  double sum = 0, most = 0;
  for (Index i = 1; i < count; ++i) {
    sum += values[i - 1] - mean;
    const double explained = sum * sum / double(i * (count - i));
    if (explained > most) most = explained, best = i;
  }
  return best;
}

}  // namespace

std::optional<Index> handover_of(const Page& page, const Region& region) {
  const Index count = Index(region.frames.size());
  if (count < 2 * kFewestFrames || double(region.width()) < 3 * kWider) return {};
  if (count == Index(page.usable.size())) return {};
  const Trace trace = trace_of(page, region);
  const Index at = change_point(trace.centre);
  if (std::min(at, count - at) < kFewestFrames) return {};
  const auto part = [&](const std::vector<double>& values, bool is_late) {
    return std::vector<double>(values.begin() + (is_late ? at : 0),
                               values.begin() + (is_late ? count : at));
  };
  std::vector<double> early = part(trace.centre, false), late = part(trace.centre, true);
  const double step = std::max(quantile(early, 0.1) - quantile(late, 0.9),
                               quantile(late, 0.1) - quantile(early, 0.9));
  if (!(step > 1)) return {};
  std::vector<float> wide = rms_profile(page, region.during({0, at - 1})),
                     narrow = rms_profile(page, region.during({at + 1, count}));
  const bool is_wide_late = equivalent_width(wide) < equivalent_width(narrow);
  if (is_wide_late) std::swap(wide, narrow);
  const double width = equivalent_width(wide),
               level = std::reduce(wide.begin(), wide.end()) / width;
  if (width < kWider * equivalent_width(narrow) || step < width / 8) return {};
  // Either signal may go on while the other is on.
  const std::vector<float> next = rms_profile(
      page, region.during(is_wide_late ? Range{at + 1, at + 3} : Range{at - 3, at - 1}));
  const auto peak = std::max_element(narrow.begin(), narrow.end());
  if (3 * next[peak - narrow.begin()] > *peak) return {};
  const auto stays = std::count_if(narrow.begin(), narrow.end(),
                                   [level](float value) { return 4 * value > level; });
  if (2 * double(stays) > width) return {};
  return at;
}

}  // namespace multicoset
