// The constants that trade the likelihood's speed against memory.
#pragma once

#include <cstddef>

namespace multicoset::tuning {

// A large product is cut so that a block of the left matrix (192 KiB) stays in L2, and a panel of
// the right one (24 KiB, and as wide as the widest tile) in L1.
constexpr std::ptrdiff_t kProductDepth = 128;
constexpr std::ptrdiff_t kProductRows = 192;
constexpr std::ptrdiff_t kProductColumns = 24;

// Multiply-adds below which a product's matrices are in cache anyway, and are not copied.
constexpr double kUnpackedProductWork = 1 << 20;

// Rounds that block pivoting may take without reducing the number of wrong signs, as Portugal,
// Judice and Vicente advise.
constexpr int kPivotingPatience = 3;

// From this many unknowns, pivoting pins unknowns within one factor of the whole Fisher matrix,
// if at most one in kStartPinnedOneIn is at zero to begin with, and until one in kMostPinnedOneIn
// has been. By operation counts, factoring the free part afresh is as quick beyond those.
constexpr std::ptrdiff_t kLeastSizeToPin = 128;
constexpr std::ptrdiff_t kStartPinnedOneIn = 10;
constexpr std::ptrdiff_t kMostPinnedOneIn = 3;
constexpr std::ptrdiff_t kPinnedAtOnce = 96;
// Pinning subtracts two solutions, which loses about the reciprocal of the smallest pivot's share.
constexpr double kLeastPinnedPivot = 1e-6;

}  // namespace multicoset::tuning
