#include "transmissions/splatter.hpp"

#include <algorithm>
#include <cmath>

#include "transmissions/kinship.hpp"

namespace multicoset {

namespace {
// So many frames on either side of the piece count too, up to so many in all.
constexpr Index kContext = 32, kMostFrames = 1024;
}  // namespace

bool is_splatter(const Page& page, const Region& piece, const Envelope& envelope) {
  double weak_sum = 0, strong_sum = 0;
  for (std::size_t i = 0; i < piece.frames.size(); ++i)
    weak_sum += envelope.raw[i], strong_sum += page.excess[piece.frames[i]] - envelope.raw[i];
  if (!(strong_sum > kAlike * weak_sum && weak_sum > 0)) return false;
  const auto& usable = page.usable;
  const Index first =
      std::lower_bound(usable.begin(), usable.end(), piece.frames.front()) - usable.begin();
  const Index own = std::min(Index(piece.frames.size()), kMostFrames);
  const Index begin = std::max<Index>(0, first - kContext),
              end = std::min(first + own + kContext, Index(usable.size()));
  const Region around{
      {usable.begin() + begin, usable.begin() + end}, piece.bands, piece.under, piece.own};
  const std::vector<float> weak = envelope_of(page, around).raw;
  std::vector<double> strong(weak.size());
  for (Index i = 0; i < end - begin; ++i) strong[i] = page.excess[usable[begin + i]] - weak[i];
  Correlation changes;
  for (Index i = 2; i < end - begin; ++i)
    changes.add((weak[i] - weak[i - 2]) / weak_sum, (strong[i] - strong[i - 2]) / strong_sum);
  return changes.slope() > 0.4 &&
         (changes.value() > kInStep || changes.deviations() > kSurelyRelated);
}

}  // namespace multicoset
