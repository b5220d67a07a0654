// Measures a piece that cannot be cut further, on its own samples.
#pragma once

#include <vector>

#include "transmissions/region.hpp"

namespace multicoset {

// Times are in snapshots, frequencies in nodes, and powers in the tiles' unit.
struct Transmission {
  double start, stop;
  double low, high;              // of the band that holds 99% of its energy
  double outer_low, outer_high;  // of all its tiles
  double energy, error;          // without the floor
  double noise;                  // the floor's power within its band
  double drift;                  // 1 for a rising sweep, -1 for a falling one, and else 0
  double duration;               // without what was skipped
  double is_first, is_last;      // whether it reaches the page's ends
  double is_impulse, is_splatter;
  double is_line;  // whether it is a steady line on top of a wider signal
};

// Adds nothing if noise alone might have made it, and one transmission for each sweep of a
// sawtooth.
void measure(const Page&, const Region&, const Envelope&, std::vector<Transmission>& out);

Transmission measure_impulse(const Page&, Range frames);

}  // namespace multicoset
