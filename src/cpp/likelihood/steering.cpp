#include "likelihood/steering.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace multicoset {

namespace {

std::vector<Index> split_unknowns(const std::complex<double>* vectors, Index channels,
                                  Index unknowns) {
  std::vector<Index> split;
  for (Index j = 0; j < unknowns; ++j) {
    Index i = 0;
    while (i < channels && vectors[i * unknowns + j] == vectors[(channels + i) * unknowns + j]) ++i;
    if (i < channels) split.push_back(j);
  }
  return split;
}

}  // namespace

Steering::Steering(const std::complex<double>* vectors, Index per_unknown, Index channels,
                   Index unknowns, bool is_real, const double* multiplicity, Index rank,
                   double mismatch)
    : split_(per_unknown == 2 && !is_real ? split_unknowns(vectors, channels, unknowns)
                                          : std::vector<Index>()),
      a_(channels, unknowns + Index(split_.size()), false),
      adjoint_(a_.columns, channels, false),
      multiplicity_(multiplicity, multiplicity + unknowns),
      rank_(rank),
      mismatch_(mismatch),
      is_real_(is_real) {
  for (Index i = 0; i < channels; ++i) {
    const auto set = [&](Index j, std::complex<double> value) {
      a_.re[i][j] = value.real(), a_.im[i][j] = value.imag();
    };
    for (Index j = 0; j < unknowns; ++j) set(j, vectors[i * unknowns + j]);
    Index second = unknowns;
    for (const Index j : split_) {
      set(j, std::sqrt(0.5) * vectors[i * unknowns + j]);
      set(second++, std::sqrt(0.5) * vectors[(channels + i) * unknowns + j]);
    }
  }
  adjoint_.assign_adjoint(a_);
}

void Steering::spread(const double* by_unknown, double* by_column) const {
  double* second = std::copy_n(by_unknown, unknowns(), by_column);
  for (const Index j : split_) *second++ = by_unknown[j];
}

void Steering::fold(double* by_column) const {
  double* second = by_column + unknowns();
  for (const Index j : split_) by_column[j] += std::exchange(*second++, 0.0);
}

void Steering::fold_rows(Matrix& by_column, Index width) const {
  Index second = unknowns();
  for (const Index j : split_) {
    for (Index k = 0; k < width; ++k) by_column[j][k] += std::exchange(by_column[second][k], 0.0);
    ++second;
  }
}

void Steering::fold_symmetric(Matrix& by_column) const {
  if (split_.empty()) return;
  fold_rows(by_column, columns());
  for (Index i = 0; i < unknowns(); ++i) fold(by_column[i]);
}

}  // namespace multicoset
