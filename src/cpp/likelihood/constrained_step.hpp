// The NNLS problem of one scoring step: minimise x'Fx / 2 - h'x over x >= 0.
#pragma once

#include <optional>
#include <vector>

#include "likelihood/pinned_system.hpp"

namespace multicoset {

class ConstrainedStep {
 public:
  ConstrainedStep(Index size, Index rank, Algebra&);

  // `x` is padded. Unless `is_first`, it holds the last step's answer, whose zeros are mostly
  // right.
  void solve(const Matrix& fisher, const double* h, bool is_first, double* x);

 private:
  bool pivot_in_blocks(const Matrix& fisher, const double* h, double* x);
  bool start_pinning(const Matrix& fisher, const double* h);
  bool solve_free(const Matrix& fisher, const double* h);
  void pivot_one_by_one(const Matrix& fisher, const double* h, double* x);

  Index size_, rank_;
  Algebra& algebra_;
  Cholesky cholesky_;
  std::optional<PinnedSystem> pinned_;
  std::vector<char> is_free_;
  std::vector<Index> free_;
  Buffer<double> packed_, trial_, scales_;
};

}  // namespace multicoset
