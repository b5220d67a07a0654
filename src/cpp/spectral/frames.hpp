// The covariances of short frames of the raw channels, with no filter or window.
#pragma once

#include "spectral/segments.hpp"

namespace multicoset {

// The job of writing each frame's mean y y^H, as a segment of one group, in the form of a
// `Signature`. Frames are `length` samples long, and start `hop` apart. A NaN that no frame holds
// goes unnoticed. The job refers to `samples`.
template <class Real>
SegmentJob frames_job(const Samples& samples, Index length, Index hop);

}  // namespace multicoset
