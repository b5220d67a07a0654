// Whether two strips are one signal: the tones of FSK, a carrier and its sidebands, or the halves
// of an OFDM carrier. Being on at the same time is no evidence, since half of a busy band is.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

// Powers are alike within this factor, 10 dB.
constexpr float kAlike = 10;
// Envelopes keep step if their changes correlate by this much. One shared edge of two gives a half.
constexpr double kInStep = 0.6;
// Fluctuations go together if they correlate by this many standard deviations of chance.
constexpr double kSurelyRelated = 4;

// A burst of fewer frames cannot show that, so its edges alone decide.
constexpr Index kBriefFrames = 16;

struct Correlation {
  double products = 0, squared_products = 0, first = 0, second = 0;

  void add(double a, double b) {
    products += a * b, squared_products += a * a * b * b, first += a * a, second += b * b;
  }
  double value() const { return products ? products / std::sqrt(first) / std::sqrt(second) : 0; }
  double slope() const { return products ? products / second : 0; }  // of the first on the second
  // Against chance that would give each product either sign. For n equal edges it is root n.
  double deviations() const { return products ? products / std::sqrt(squared_products) : 0; }
  // Fisher's transform gives a strong correlation its due, where the terms are random.
  double fisher_deviations() const {
    const double count = squared_products ? first * second / squared_products : 0;
    return std::atanh(std::clamp(value(), -0.99, 0.99)) * std::sqrt(std::max(count - 3, 0.0));
  }
};

struct Strip {
  Range nodes;
  Range top;          // within 6 dB of its peak
  float peak, power;  // the profile's highest value, and its sum
  std::vector<Range> bands;
  std::vector<float> amplitudes;
};

inline float contrast(const Strip& a, const Strip& b) {
  return std::max(a.power, b.power) / std::min(a.power, b.power);
}

// The root of a region's gated envelope, with zeros where it starts or stops within the page.
std::vector<float> amplitudes_of(const Page&, const Region&);

// `a` lies below `b`. The first looks only at their places and powers.
bool may_be_kin(const Page&, const Strip& a, const Strip& b);
// They `are_linked` if the strips between them all touch.
bool are_kin(const Page&, const Strip& a, const Strip& b, bool are_linked);

}  // namespace multicoset
