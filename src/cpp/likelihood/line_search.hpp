// The line search of Fisher scoring.
#pragma once

#include "likelihood/likelihood.hpp"

namespace multicoset {

// Tries a fixed list of lengths, since the cost along a line can have several minima. With D the
// whitened change and S the whitened data, that cost is log det(I + t D) + tr((I + t D)^-1 S).
class LineSearch {
 public:
  LineSearch(const Steering&, Algebra&);

  // Returns the best length up to `longest`, or 0 if none lowers the cost by more than rounding.
  double best_length(Likelihood&, const double* step, double longest);

 private:
  double log_determinant(Index trial, Index count) const;

  Algebra& algebra_;
  ComplexMatrix change_, data_;
  Tridiagonal tridiagonal_;
  Buffer<double> lengths_, traces_, pivots_, scratch_;
};

}  // namespace multicoset
