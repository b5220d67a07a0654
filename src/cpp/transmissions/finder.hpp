// Finds every transmission of a record as its tiles arrive, in bounded memory.
//
// The strongest seed above the background is grown into a box, which either joins a transmission
// that starts and stops with it or begins a new one. It is then taken away, and the search repeats.
#pragma once

#include <list>
#include <vector>

#include "parallel.hpp"
#include "transmissions/seeds.hpp"
#include "transmissions/transmission.hpp"

namespace multicoset {

class TransmissionFinder {
 public:
  // Noise alone gives any transmission with at most this probability, however long the record is.
  TransmissionFinder(Index nodes, float folding, double false_alarm);
  TransmissionFinder(const TransmissionFinder&) = delete;  // transmissions point to the canvas

  // Returns the transmissions that have ended. At a break in the record, all have.
  std::vector<TransmissionRecord> add(const TileFrames&, bool is_last, Cancellation&);

  const Background& background() const { return background_; }

 private:
  void peel(const SeedFinder&, bool single_tiles, Cancellation&);
  void grow(const Seed&);

  const double false_alarm_;
  double epochs_ = 0;
  Canvas canvas_;
  Background background_;
  std::list<Transmission> open_;
};

}  // namespace multicoset
