// A power for every tile of a record, or the waveforms of some bands, a few segments at a time.
//
// Threads take whole segments, which do not depend on each other. Those that are too crowded for
// beams are then solved in order. So the bits do not depend on the number of threads.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "tiles/segment_solver.hpp"

namespace multicoset {

// Some frames of a record. Those outside the segments are only there as neighbours.
struct SegmentBatch {
  const Samples& samples;
  std::vector<Frame> frames;
  std::vector<Index> edges;  // in frames

  Index count() const { return Index(edges.size()) - 1; }
  Range own() const { return {edges.front(), edges.back()}; }
};

class TileSolver {
 public:
  // It refers to its arguments. Unless a `unit` of amplitude is given, the first samples that are
  // not zero decide it.
  TileSolver(const TileLayout&, const Steering&, ZoomBank&, Index parts, double unit);

  double unit() const { return unit_; }
  bool has_started() const { return groups_.has_value(); }
  Bands& bands() { return bands_; }  // which must be added before the first solve

  // Without bands, it fills `out`, which has an entry for each of the frames. With them, it applies
  // their beams, and writes each frame's noise floor. Returns false if the samples are not finite,
  // or lack the range.
  bool solve(const SegmentBatch&, TileFrame* out, float* floors, int workers, Cancellation&);

  // Whether some frames hold too many signals for beams. It changes nothing that is solved.
  bool is_crowded(const Samples&, const std::vector<Frame>&, Cancellation&);

  // Writes the sums of y y^H over all windows so far, as [bin][channel][channel].
  void write_covariances(std::complex<double>* out) const;

 private:
  struct Impulse {
    Index frame, calm;  // the second is a neighbour that no click hit
    float power;
  };

  std::vector<Index> impulses_in(const Cells&, const SegmentBatch&, Index first,
                                 std::vector<Impulse>& out) const;
  void group_bins();
  bool find_unit(const SegmentBatch&);
  std::unique_ptr<SegmentSolver> take_worker();
  void solve_crowded(const SegmentBatch&, Index segment, TileFrame* out, int workers,
                     Cancellation&);

  const TileLayout& layout_;
  ZoomBank& bank_;
  const Index parts_;
  double unit_;
  Bands bands_;
  std::optional<BinGroups> groups_;
  Cells crowded_cells_;
  FrameSolver frame_solver_;
  bool was_crowded_ = false;  // the last segment
  std::vector<double> sums_;
  std::vector<std::vector<float>> segment_sums_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<SegmentSolver>> idle_workers_;
};

}  // namespace multicoset
