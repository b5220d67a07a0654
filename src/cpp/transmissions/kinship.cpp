#include "transmissions/kinship.hpp"

#include <algorithm>
#include <cmath>

#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// Envelopes have one shape if they correlate by this much. Stations that fade apart do not.
constexpr double kSameShape = 0.97;
// Strips that lie apart must keep step this closely.
constexpr double kExactly = 0.93;
// A signal that is on for this share of the time is steady.
constexpr double kAlways = 0.9;
// A notch is under this share of the signal beside it, and that is over this share of the band.
constexpr double kNotch = 0.07, kWide = 0.04;
// One signal's parts are at most this share of the band apart.
constexpr double kFarthest = 0.5;

bool touch(const Strip& a, const Strip& b) { return a.nodes.stop >= b.nodes.first; }

// Whether both have edges, and at half their usual amplitude differ by under a frame for every two.
bool switch_together(const std::vector<float>& x, const std::vector<float>& y) {
  const auto half_of = [](const std::vector<float>& amplitudes) {
    double sum = 0, squares = 0;
    for (const double value : amplitudes) sum += value, squares += value * value;
    return squares / sum / 2;
  };
  const double a = half_of(x), b = half_of(y);
  Index edges = 0, differences = 0;
  Correlation shapes;
  for (std::size_t i = 0; i < x.size(); ++i) {
    shapes.add(x[i], y[i]);
    differences += (x[i] > a) != (y[i] > b) && std::abs(x[i] / a - y[i] / b) > 1;
    edges += i && (x[i] > 0 || y[i] > 0) != (x[i - 1] > 0 || y[i - 1] > 0);
  }
  return edges && 2 * differences <= edges && shapes.value() > kSameShape;
}

}  // namespace

std::vector<float> amplitudes_of(const Page& page, const Region& region) {
  std::vector<float> amplitudes = gated_envelope(page, region);
  const float most = std::max(*std::max_element(amplitudes.begin(), amplitudes.end()), 1e-37f);
  for (float& value : amplitudes) value = kDepth * value < most ? 0 : std::sqrt(value / most);
  if (region.frames.front() > page.usable.front()) amplitudes.insert(amplitudes.begin(), 2, 0);
  if (region.frames.back() < page.usable.back()) amplitudes.insert(amplitudes.end(), 2, 0);
  return amplitudes;
}

bool may_be_kin(const Page& page, const Strip& a, const Strip& b) {
  return touch(a, b) || (contrast(a, b) < kAlike &&
                         double(b.top.first - a.top.stop) < kFarthest * double(page.grid.nodes));
}

bool are_kin(const Page& page, const Strip& a, const Strip& b, bool are_linked) {
  const std::vector<float>&x = a.amplitudes, &y = b.amplitudes;
  const Index count = Index(x.size());
  Correlation edges, inside;
  Index on = 0, both = 0, run = 0;
  for (Index i = 0; i < count; ++i) {
    on += x[i] + y[i] > 0, both += x[i] * y[i] > 0, run = x[i] + y[i] > 0 ? run + 1 : 0;
    if (!run && (i < 2 || !(x[i - 2] + y[i - 2] > 0))) continue;
    if (i >= 2) edges.add(x[i] - x[i - 2], y[i] - y[i - 2]);
    if (run >= 6) inside.add(x[i - 2] - x[i - 3], y[i - 2] - y[i - 3]);
  }
  const bool is_alike = contrast(a, b) < kAlike, is_together = 4 * both > 3 * on;
  const Index narrower = std::min(a.top.size(), b.top.size());
  const bool is_notch =
      double(b.top.first - a.top.stop) < std::max(kNotch * double(narrower), 1.5) &&
      double(narrower) > kWide * double(page.grid.nodes);
  if (is_alike && is_notch && is_together) return true;

  // What lies between the tones of FSK, and touches them, is their transitions.
  const auto meets = [&](Range band) {
    return band.stop == b.nodes.first || band.first == b.nodes.stop;
  };
  if (b.nodes.stop < a.nodes.stop && is_together && b.peak < a.peak &&
      std::any_of(a.bands.begin(), a.bands.end(), meets))
    return true;

  const bool is_near = b.nodes.first - a.nodes.stop < 2 * std::min(a.nodes.size(), b.nodes.size());
  if (is_near && switch_together(x, y)) return true;
  const bool fluctuate = std::abs(inside.fisher_deviations()) > kSurelyRelated &&
                         std::abs(inside.value()) > kInStep / 2;
  // One tone of FSK has the power that the other lacks.
  if (fluctuate && (is_near || inside.value() < -kInStep) && (is_together || inside.value() < 0))
    return true;
  if (are_linked && is_together && inside.value() < -kInStep &&
      inside.fisher_deviations() < 1 - kSurelyRelated)
    return true;
  // What is always on has no edges of its own, and only follows the receiver's gain.
  if (!is_near && double(both) > kAlways * double(page.usable.size())) return false;
  // Users with one period whose bursts happen to overlap do so every time, but never so exactly.
  if (edges.value() < (are_linked || fluctuate ? kInStep : kExactly)) return false;
  if (edges.deviations() > kSurelyRelated || fluctuate) return true;
  return is_near &&
         (on < kBriefFrames || edges.deviations() > 2.5 || contrast(a, b) > kOnTop * kOnTop);
}

}  // namespace multicoset
