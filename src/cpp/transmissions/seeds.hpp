// Rectangles of tiles that hold more than the background could, but for a stated probability.
#pragma once

#include <vector>

#include "transmissions/canvas.hpp"

namespace multicoset {

struct Seed {
  Extent time, band;
  float strength;
};

// A rectangle's mean beam power over its null is a gamma variable, whose shape is its looks. It is
// a seed if it passes the quantile that all the tests together pass with probability `false_alarm`.
class SeedFinder {
 public:
  SeedFinder(const Canvas& canvas, Index frames, double false_alarm);

  // Single tiles, or else larger rectangles, in which weaker signals show. The strongest is first.
  std::vector<Seed> find(bool are_single) const;

  // Whether a seed stands on what is left of the canvas.
  bool holds(const Seed&) const;

 private:
  float threshold(Extent time, Index nodes) const;
  void add_runs(const float* means, Index count, Extent time, Index width,
                std::vector<Seed>&) const;

  const Canvas& canvas_;
  const Index frames_;
  const double deviations_;
};

}  // namespace multicoset
