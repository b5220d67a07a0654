// The main sizes that suit the work to caches and threads. None changes a result beyond rounding.
// A size that only one loop needs may stand beside that loop instead.
#pragma once

#include <cstddef>

namespace multicoset::tuning {

constexpr std::ptrdiff_t kCacheLine = 64;
constexpr std::ptrdiff_t kHugePage = 1 << 21;

// The most vectors of one channel's filter output per block. That repays each tile's set-up, and
// lets a hundred rows stay in L2. Each lane adds this many products in turn, so counting vectors
// and not bytes gives narrow targets no more rounding error than wide ones.
constexpr std::ptrdiff_t kBlockVectors = 64;

// Blocks summed in working precision before the sum moves to double precision.
constexpr int kBlocksPerFlush = 8;

// Snapshots converted at a time on their way to another layout: half of L1.
constexpr std::ptrdiff_t kTileBytes = 16384;

// Zoom transforms this many bytes of spectra at a time, so that later passes find them in L1.
constexpr std::ptrdiff_t kFftBatchBytes = 16384;

// Zoom sums the products of a block of groups in registers, and then adds them to doubles, which
// costs as much as three groups. A block has the most groups that keep its spectra within half of
// L2, but no fewer than repay that cost, unless those would pass the limit on memory. With 16
// channels, blocks of 32 and 64 groups are within 5%, and 16 is up to 20% slower.
constexpr std::ptrdiff_t kZoomBlockBytes = 1 << 19;
constexpr std::ptrdiff_t kZoomBlockLimitBytes = 1 << 26;
constexpr std::ptrdiff_t kFewestZoomGroups = 32;
constexpr std::ptrdiff_t kMostZoomGroups = 64;

// Snapshots that are read at a time for frames that overlap.
constexpr std::ptrdiff_t kFrameRunSnapshots = 512;
// Neighbouring frames that one thread takes at a time, so as to read their samples once.
constexpr std::ptrdiff_t kFramesPerTask = 60;

// The tile solver's threads take this many numbers' worth of FFTs at a time.
constexpr std::ptrdiff_t kTransformedNumbers = 1 << 16;

// Each of its threads holds one segment's FFTs. Fewer run if those would pass this.
constexpr std::ptrdiff_t kThreadCellsLimitBytes = 160 << 20;

// A call is cut into about this many tasks, whatever the number of threads.
constexpr std::ptrdiff_t kTasksPerCall = 64;

// A piece of a segment needs sums of its own. At zoom 1024, writing and adding those takes
// as long as 40 groups.
constexpr std::ptrdiff_t kFewestGroupsPerPiece = 256;

// Each thread holds about one segment's sums. Fewer threads run if those would pass this.
constexpr std::ptrdiff_t kThreadSumsLimitBytes = 1 << 30;

// Multiply-adds that repay a task of their own, and the start of a thread.
constexpr double kWorkPerTask = 4e6;
constexpr double kWorkPerThread = 8e6;

// How often a long call looks for Ctrl-C.
constexpr int kPollMilliseconds = 50;

// Dense NNLS prices only its best few columns until their gradient falls below this share of the
// best one in the last full pass. Matrices that fit in L1 are always priced in full.
constexpr std::ptrdiff_t kShortlistColumns = 32;
constexpr double kShortlistDecay = 0.5;
constexpr std::ptrdiff_t kShortlistMinElements = 16384;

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
