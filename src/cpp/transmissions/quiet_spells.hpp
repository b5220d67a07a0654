// Each frequency's mean beam over short stretches of time, and the mean of the quiet ones.
#pragma once

#include <vector>

#include "tiles/frames.hpp"

namespace multicoset {

class QuietSpells {
 public:
  struct Mean {
    std::vector<float> levels;   // of the beams, less what folds into them
    std::vector<float> weights;  // the sum of the tiles' squared gains
    std::vector<float> frames;   // that were taken in
  };

  // It takes those tiles of the `heard` frames whose power is within `most` times `guess`.
  QuietSpells(const TileFrames&, const std::vector<Index>& heard, const std::vector<float>& guess,
              float most);

  // Leaves out the stretches that stand above the mean, in which a weak burst may be on.
  Mean quiet_mean() const;

 private:
  const std::vector<float>& guess_;
  const Index nodes_, count_;
  const float looks_;
  std::vector<float> weights_, sums_, frames_;  // [stretch][node]
};

}  // namespace multicoset
