#include "adaptive/chain.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset {

namespace {

// Each link costs (nu + 1) / 2 * log(1 + (step / scale)^2), with nu = 2 degrees of freedom. Heavier
// tails than that smooth too little where there are few channels.
constexpr double kExponent = 1.5;
// A normal distribution with this variance, in units of scale^2, has the same 95% interval as the
// prior: (4.30 / 1.96)^2 / nu.
constexpr double kTailVariance = 2.4;

// The precision of a sum of two independent variables.
double precision_of_sum(double first, double second) { return first * second / (first + second); }

}  // namespace

Chain::Chain(Index nodes, bool is_closed)
    : nodes_(nodes),
      links_(is_closed && nodes > 2 ? nodes : nodes - 1),
      weights_(nodes),
      inverse_pivots_(nodes) {}

double Chain::penalty(const Values& theta, double scale) const {
  double sum = 0;
  for (Index i = 0; i < links_; ++i) {
    const double step = (theta[next(i)] - theta[i]) / scale;
    sum += std::log(1 + step * step);
  }
  return kExponent * sum;
}

void Chain::majorise(const Values& theta, double scale) {
  for (Index i = 0; i < links_; ++i) {
    const double step = theta[next(i)] - theta[i];
    weights_[i] = 2 * kExponent / (scale * scale + step * step);
  }
}

void Chain::match_tails(const Values& theta, double scale) {
  for (Index i = 0; i < links_; ++i) {
    const double step = theta[next(i)] - theta[i];
    weights_[i] = 1 / (kTailVariance * scale * scale + step * step);
  }
}

void Chain::add_product(const Values& v, Values& out) const {
  for (Index i = 0; i < links_; ++i) {
    const double term = weights_[i] * (v[next(i)] - v[i]);
    out[i] -= term;
    out[next(i)] += term;
  }
}

void Chain::factor(const Values& extra) {
  for (Index i = 0; i < nodes_; ++i) {
    const double before = weights_[i ? i - 1 : nodes_ - 1];
    const double carried = i ? before * before * inverse_pivots_[i - 1] : 0;
    inverse_pivots_[i] = 1 / (extra[i] + before + weights_[i] - carried);
  }
}

void Chain::solve(const Values& b, Values& x) const {
  x[0] = b[0] * inverse_pivots_[0];
  for (Index i = 1; i < nodes_; ++i)
    x[i] = (b[i] + weights_[i - 1] * x[i - 1]) * inverse_pivots_[i];
  for (Index i = nodes_ - 2; i >= 0; --i) x[i] += weights_[i] * inverse_pivots_[i] * x[i + 1];
}

// A closed chain takes two passes, so that the messages of its last nodes reach its first.
Values Chain::neighbour_precision(const Values& precision) const {
  Values from_below(nodes_), from_above(nodes_);
  for (int pass = 0; pass < (links_ == nodes_ ? 2 : 1); ++pass) {
    for (Index i = 0; i < links_; ++i) {
      from_below[next(i)] = precision_of_sum(from_below[i] + precision[i], weights_[i]);
      const Index j = links_ - 1 - i;
      from_above[j] = precision_of_sum(from_above[next(j)] + precision[next(j)], weights_[j]);
    }
  }
  for (Index i = 0; i < nodes_; ++i) from_below[i] += from_above[i];
  return from_below;
}

double Chain::median_around(const Values& theta, Index node, Index radius) const {
  radius = std::min(radius, nodes_ - 1);
  Values near;
  for (Index i = node - radius; i <= node + radius; ++i) {
    const Index mirrored = i < nodes_ ? std::abs(i) : 2 * (nodes_ - 1) - i;
    near.push_back(theta[links_ == nodes_ ? (i + nodes_) % nodes_ : mirrored]);
  }
  std::nth_element(near.begin(), near.begin() + radius, near.end());
  return near[radius];
}

}  // namespace multicoset
