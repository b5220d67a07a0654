// The frames in which the whole band rises at once, and soon falls again.
#pragma once

#include <vector>

#include "transmissions/page.hpp"

namespace multicoset {

// An impulse lasts up to so many frames.
constexpr Index kImpulseFrames = 3;

// Returns ranges of frames. The page needs its floor and its gains.
std::vector<Range> impulses_of(const Page&);

}  // namespace multicoset
