// The prior on log power: a Student-t distribution on each step from one frequency to the next.
// Small steps are pulled to zero, which pools a floor, and large ones hardly at all.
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

  // Replaces each link by the spring that pulls as hard as the prior does at `theta`.
  void linearise(const Values& theta, double scale);

  // Replaces each link by a spring that reaches as far as the prior's tails, for error bars.
  void loosen(const Values& theta, double scale);

  // out += T v, where T is the springs' Hessian.
  void add_product(const Values& v, Values& out) const;

  // Factors T + diag(extra), without the corners of a closed chain, and solves with the factor.
  void factor(const Values& extra);
  void solve(const Values& b, Values& x) const;

  // Given the precision that data give each node, returns what its neighbours add.
  Values support(const Values& precision) const;

  // The median of the nodes within `reach` of one. An open chain is mirrored at its ends.
  double median_around(const Values& theta, Index node, Index reach) const;

 private:
  Index next(Index node) const { return node + 1 == nodes_ ? 0 : node + 1; }

  Index nodes_, links_;
  Values springs_, inverse_pivots_;
};

}  // namespace multicoset
