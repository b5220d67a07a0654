// An edge-preserving prior on log power: a Markov chain over frequency, with Student-t steps. It
// shrinks small steps to zero, which averages a noise floor, and large ones hardly at all.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace multicoset {

using Values = std::vector<double>;

// Link i joins node i to the next. In a closed chain, the last node's link leads to the first.
class Chain {
 public:
  Chain(Index nodes, bool is_closed);

  // The negative log density, up to a constant.
  double penalty(const Values& theta, double scale) const;

  // Sets the links' IRLS weights w, so that the sum of w * step^2 / 2, plus a constant, lies above
  // the penalty and touches it at `theta`.
  void majorise(const Values& theta, double scale);

  // Sets the weights of a Gaussian prior with the same 95% interval, for error bars.
  void match_tails(const Values& theta, double scale);

  // out += T v, where T is the tridiagonal Hessian of that weighted sum.
  void add_product(const Values& v, Values& out) const;

  // Factors T + diag(extra), without the corners of a closed chain, and solves with the factor.
  void factor(const Values& extra);
  void solve(const Values& b, Values& x) const;

  // Given the precision that data give each node, returns what its neighbours add, by the forward
  // and backward passes of Gaussian belief propagation.
  Values neighbour_precision(const Values& precision) const;

  // The median of the nodes within `radius` of one. An open chain is mirrored at its ends.
  double median_around(const Values& theta, Index node, Index radius) const;

 private:
  Index next(Index node) const { return node + 1 == nodes_ ? 0 : node + 1; }

  Index nodes_, links_;
  Values weights_, inverse_pivots_;
};

}  // namespace multicoset
