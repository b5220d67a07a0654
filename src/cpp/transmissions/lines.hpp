// Steady lines that stand on a wide, flat signal, as a spur or a stranger's carrier does.
#pragma once

#include <vector>

#include "tiles/range.hpp"
#include "transmissions/extent.hpp"

namespace multicoset {

// The signal under a line keeps within this factor, for so many tiles on either side.
constexpr float kLevel = 1.5f;
constexpr Index kShelf = 14;

struct Line {
  Interval band;
  double energy, error;
};

// Takes the lines out of a profile of energy, which is the sum of so many `looks`, and
// whose beams each hold this energy of `noise`. One at the
// profile's middle is the signal's own carrier, and stays, unless that place is the `tuning`.
std::vector<Line> lift_lines(std::vector<double>& profile, double looks, double noise,
                             double tuning);

}  // namespace multicoset
