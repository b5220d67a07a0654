// Solves F x = h with a few unknowns pinned at zero, for several choices of them, by the Schur
// complement (range-space) method.
#pragma once

#include <vector>

#include "likelihood/cholesky.hpp"

namespace multicoset {

// Factoring F afresh takes n^3 / 6 steps, and each newly pinned unknown at most n^2 / 2. With E the
// pinned columns of I, x = F^-1 (h + E p), where the Lagrange multipliers p solve
// (E' F^-1 E) p = -E' F^-1 h.
class PinnedSystem {
 public:
  // At most `capacity` different unknowns can be pinned between two calls of `start`.
  PinnedSystem(Index size, Index capacity, Algebra&);

  // Takes the factor of the whole of F, which must stay as it is.
  void start(Cholesky&, const double* h);

  // Returns false if there is no room, or if the multipliers cannot be found. `x` is padded.
  bool solve(const std::vector<char>& is_free, double* x);

 private:
  void add_columns(const Index* unknowns, Index count);

  Index size_, capacity_;
  Algebra& algebra_;
  Cholesky* whole_ = nullptr;
  const double* h_ = nullptr;
  // Column k of `columns_` is U'^-1 times column known_[k] of I; `products_` has their products.
  std::vector<Index> known_;
  Matrix columns_, batch_, products_;
  Cholesky small_;
  Buffer<double> unpinned_, multipliers_;
};

}  // namespace multicoset
