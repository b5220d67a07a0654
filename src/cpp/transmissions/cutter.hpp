// Cuts a strip into the pieces that are each one transmission: in time, in level and in frequency
// by turns, as the recursive XY cut of Nagy and Seth (1984) cuts a printed page.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "transmissions/region.hpp"

namespace multicoset {

struct Piece {
  Region region;
  Envelope envelope;
};

// A strip that has bursts gives those in place of pieces, so that threads can share them.
std::vector<Piece> pieces_of_strip(const Page&, const Region&, std::vector<Region>& bursts,
                                   Cancellation&);
std::vector<Piece> pieces_of_burst(const Page&, const Region&, Cancellation&);

}  // namespace multicoset
