// What each frequency holds while no transmission is on: noise, and the steady emitters.
#pragma once

#include <vector>

#include "transmissions/canvas.hpp"

namespace multicoset {

class Background {
 public:
  // A band whose background has fallen, so that what it held until now was a transmission.
  struct Fall {
    Extent band;
    double since;
    std::vector<float> levels;  // by how much each node fell
  };

  // `folding` is L / q.
  Background(Index nodes, float folding);

  // Learns from more frames, before they are drawn on the canvas.
  std::vector<Fall> update(const TileFrames&);
  const float* level() const { return level_.data(); }
  const float* allowance() const { return allowance_.data(); }

  // Takes what no transmission has claimed of the first frames into the record's mean.
  void absorb(const Canvas&, Index frames);
  // Writes that mean and its standard error.
  void report(double* mean, double* error) const;

 private:
  std::vector<float> typical(const TileFrames&, std::vector<float>& folded) const;
  std::vector<bool> fallen_nodes(const std::vector<float>& found,
                                 const std::vector<float>& folded) const;
  void set_allowance(const std::vector<float>& folded, float peak);

  const Index nodes_;
  const float folding_;
  bool is_known_ = false;
  std::vector<float> level_, allowance_;
  std::vector<double> since_, weights_, sums_, variances_;
};

}  // namespace multicoset
