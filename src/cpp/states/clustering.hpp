// Clustering short frames of a record into states, by which emitters are on: k-means with the
// Wishart distance log det C + tr(C^-1 S) from a frame's covariance S to a centre C.
#pragma once

#include <vector>

#include "parallel.hpp"
#include "states/signature.hpp"

namespace multicoset {

constexpr Index kMostStates = 8;

using Labels = std::vector<Index>;

// Each frame's likeliest centre, and its power once whitened by that, which should be near 1.
struct Assignment {
  Labels labels;
  std::vector<double> whitened;

  // The number of frames whose whitened power is far from 1.
  Index outliers() const;
};

Assignment assign(const SignatureSpace&, const Signatures& frames,
                  const std::vector<Signature>& centres, int workers, Cancellation&);

// Returns a label for each frame. Labels beyond those of the `known` states are new ones.
Labels sort_frames(const SignatureSpace&, const Signatures& frames,
                   const std::vector<Signature>& known, int workers, Cancellation&);

// The mean of the frames with each label, or zeros if there are none.
std::vector<Signature> means_by_label(const SignatureSpace&, const Signatures& frames,
                                      const Labels&);

// Labels states so as to merge those that are alike, and then as many as it takes to leave
// kMostStates. Each merged state has the label of its first member.
Labels merge_states(const SignatureSpace&, std::vector<Signature> states,
                    std::vector<double> frames, Cancellation&);

}  // namespace multicoset
