// How much of the picture a record's signals fill at some zoom. It needs no fit.
#pragma once

#include <optional>
#include <vector>

#include "tiles/cells.hpp"

namespace multicoset {

// Returns the mean over runs of frames, and over bins, of log det R for each channel.
// R is the bin's covariance summed over the run. It returns nothing if the
// samples are silent, are not finite, or lack the range.
std::optional<double> mean_log_determinant(ZoomBank&, const Samples&, const std::vector<Frame>&,
                                           Index frames_per_run, int workers, Cancellation&);

}  // namespace multicoset
