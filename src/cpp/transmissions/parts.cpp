#include "transmissions/parts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "transmissions/strips.hpp"

namespace multicoset {

namespace {

// A part lies within its host by this share, once that is widened by so many frames and tiles.
constexpr double kMostly = 0.7, kMargin = 2;
// Rounding leaves ghosts at up to this share of the strongest density, -100 dB.
constexpr double kRounding = 1e-10;
// A half is at least this many tiles wide.
constexpr double kWide = 12;

double share_within(double low, double high, double from, double to) {
  return (std::min(high, to) - std::max(low, from)) / (high - low);
}

double density(const Transmission& one) {
  return one.energy / one.duration / std::max(one.high - one.low, 1.0);
}

bool is_part(const Transmission& part, const Transmission& host, double frame) {
  // A signal that moves within its band is far denser than usual wherever it lingers.
  const bool is_speck =
      part.high - part.low < kMargin && part.stop - part.start < 2 * kMargin * frame;
  const double densest = (is_speck ? kOnTop : 1) * kOnTop * density(host);
  return !part.is_line && part.energy < host.energy && density(part) < densest &&
         share_within(part.start, part.stop, host.start - kMargin * frame,
                      host.stop + kMargin * frame) > kMostly &&
         (share_within(part.low, part.high, host.low - kMargin, host.high + kMargin) > kMostly ||
          (kDepth * density(part) < density(host) &&
           share_within(part.low, part.high, host.outer_low, host.outer_high) > kMostly));
}

// Two signals that lie on top of a wide one leave a valley between them, at which it is cut in two.
bool is_other_half(const Transmission& part, const Transmission& host, double frame) {
  const double gap = std::max(part.low - host.high, host.low - part.high),
               ratio = density(part) / density(host);
  return std::abs(gap) < kMargin && std::min(part.high - part.low, host.high - host.low) > kWide &&
         ratio < 2 && ratio > 0.5 &&
         std::max(std::abs(part.start - host.start), std::abs(part.stop - host.stop)) < frame;
}

}  // namespace

void absorb_parts(std::vector<Transmission>& found, double frame) {
  const auto middle = [](const Transmission& one) { return (one.start + one.stop) / 2; };
  std::stable_sort(found.begin(), found.end(),
                   [&](const auto& a, const auto& b) { return middle(a) < middle(b); });
  std::vector<std::size_t> order(found.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return found[a].energy > found[b].energy; });
  for (const std::size_t number : order) {
    Transmission& host = found[number];
    auto part = std::partition_point(found.begin(), found.end(), [&](const auto& one) {
      return middle(one) < host.start - kMargin * frame;
    });
    // A sweep's box is mostly empty.
    for (; host.energy && !host.drift && part != found.end() &&
           middle(*part) <= host.stop + kMargin * frame;
         ++part) {
      if (!part->energy) continue;
      if (is_other_half(*part, host, frame)) {
        host.low = std::min(host.low, part->low), host.high = std::max(host.high, part->high),
        host.noise += part->noise;
        host.outer_low = std::min(host.outer_low, part->outer_low),
        host.outer_high = std::max(host.outer_high, part->outer_high);
      } else if (!is_part(*part, host, frame)) {
        continue;
      }
      host.energy += part->energy, host.error = std::hypot(host.error, part->error),
                                   part->energy = 0;
    }
  }
  double densest = 0;
  for (const Transmission& one : found) densest = std::max(densest, density(one));
  found.erase(std::remove_if(found.begin(), found.end(),
                             [&](const auto& one) { return density(one) <= kRounding * densest; }),
              found.end());
}

}  // namespace multicoset
