#include "likelihood/pinned_system.hpp"

#include <algorithm>

#include "tuning.hpp"

namespace multicoset {

PinnedSystem::PinnedSystem(Index size, Index capacity, Algebra& algebra)
    : size_(size),
      capacity_(capacity),
      algebra_(algebra),
      columns_(size, capacity),
      batch_(size, tuning::kPinnedAtOnce),
      products_(capacity, capacity + kAlgebraPadding),
      small_(capacity),
      unpinned_(padded(size)),
      multipliers_(padded(capacity)) {}

void PinnedSystem::start(Cholesky& whole, const double* h) {
  whole_ = &whole, h_ = h;
  known_.clear();
  std::copy_n(h, size_, unpinned_.data());
  whole.solve(algebra_, unpinned_.data());
}

bool PinnedSystem::solve(const std::vector<char>& is_free, double* x) {
  std::vector<char> is_covered(is_free);
  for (const Index j : known_) is_covered[j] = true;
  std::vector<Index> fresh, pinned;
  for (Index j = 0; j < size_; ++j) {
    if (!is_covered[j]) fresh.push_back(j);
  }
  const Index added = Index(fresh.size());
  if (Index(known_.size()) + added > capacity_) return false;
  for (Index first = 0; first < added; first += tuning::kPinnedAtOnce) {
    add_columns(&fresh[first], std::min(tuning::kPinnedAtOnce, added - first));
  }

  for (Index k = 0; k < Index(known_.size()); ++k) {
    if (!is_free[known_[k]]) pinned.push_back(k);
  }
  const Index count = Index(pinned.size());
  if (count == 0) return std::copy_n(unpinned_.data(), size_, x), true;
  for (Index i = 0; i < count; ++i) {
    for (Index j = i; j < count; ++j) small_.matrix()[i][j] = products_[pinned[i]][pinned[j]];
    multipliers_[i] = -unpinned_[known_[pinned[i]]];
  }
  if (!small_.factor(algebra_, count, tuning::kLeastPinnedPivot)) return false;
  small_.solve(algebra_, multipliers_.data());
  std::copy_n(h_, size_, x);
  for (Index i = 0; i < count; ++i) x[known_[pinned[i]]] += multipliers_[i];
  whole_->solve(algebra_, x);
  for (const Index k : pinned) x[known_[k]] = 0;
  return true;
}

// `unknowns` ascend, so the rows before the first of them stay zero.
void PinnedSystem::add_columns(const Index* unknowns, Index count) {
  const Index before = Index(known_.size()), top = unknowns[0];
  std::fill_n(batch_[0], padded(size_) * batch_.stride(), 0.0);
  for (Index k = 0; k < count; ++k) batch_[unknowns[k]][k] = 1;
  whole_->solve_lower(algebra_, batch_, count, top);
  for (Index i = 0; i < size_; ++i) std::copy_n(batch_[i], count, columns_[i] + before);
  algebra_.multiply(columns_.transposed_from(top, 0), batch_[top], batch_.stride(), Update::assign,
                    products_[0] + before, products_.stride(), before + count, count, size_ - top);
  known_.insert(known_.end(), unknowns, unknowns + count);
}

}  // namespace multicoset
