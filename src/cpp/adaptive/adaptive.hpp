// The maximum a posteriori (MAP) spectrum of all of a record's bins together, under a Markov prior
// on log power. docs/method.md states the cost, and docs/references.md cites the methods.
#pragma once

#include <cstdint>

#include "likelihood/steering.hpp"

namespace multicoset {

// Where the unknowns of a record's bins lie on the Markov chain, which has a node per frequency.
struct Grid {
  Index bins, nodes;
  bool is_closed;
  double scale;                // of the prior's steps in log power
  const std::int64_t* node;    // [bin][unknown]
  const double* share;         // [bin][unknown]: an unknown is this share of its node's power
  const std::uint8_t* halved;  // [bin]: whether its snapshots are real, and so worth half
};

// What is found for each unknown, in this order.
enum Finding : Index {
  kPower,
  kLogError,       // the standard error of log power
  kUnshrunk,       // the power without its own prior, the other unknowns keeping theirs
  kUnshrunkError,  // the standard error of that
  kFindings
};

// Solves `count` records. `covariances` is [record][bin], `snapshots` has one entry per record, and
// `out` is [record][finding][bin][unknown]. Its bits do not depend on `workers`. Returns false if
// any record needed more than `max_steps`.
bool solve_adaptive(const Steering&, const Grid&, const double* covariances,
                    const double* snapshots, Index count, int max_steps, int workers, Cancellation&,
                    double* out);

}  // namespace multicoset
