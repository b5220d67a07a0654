// The noise floor under a spectrum, for the block fit and for the detector alike.
//
// The spectrum is reduced to the medians of some coarse bands, which hides narrow signals. A
// morphological opening then removes wide ones. docs/survey.md gives the rules.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

// A tile belongs to a signal if it has this many times the floor's power, 4 dB.
constexpr float kGate = 2.5f;

// A row that `is_smooth` is sampled more sparsely.
std::vector<float> coarse_medians(const float* row, Index count, bool is_smooth = false);

// Returns the floor at each of `count` tiles.
std::vector<float> floor_under(const std::vector<float>& medians, Index count, bool is_real);

// A receiver's floor has no steep edge inside its band. Returns the medians without the plateaus
// that have one on either side, however low or wide they are.
std::vector<float> without_plateaus(std::vector<float> medians, bool is_real);

}  // namespace multicoset
