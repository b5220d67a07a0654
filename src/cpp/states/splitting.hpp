// Finding a record's states, by bisecting k-means, for as long as the halves clearly differ.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "states/signature.hpp"

namespace multicoset {

// A state needs this many frames, each of at least two snapshots per channel, so that chance alone
// spreads its eigenvalues by less than a factor of 5.
constexpr Index kFewestFrames = 4;

// Returns the means of at most `most` states.
std::vector<Signature> split_into_states(const SignatureSpace&, const Signatures& frames,
                                         Index most, Cancellation&);

}  // namespace multicoset
