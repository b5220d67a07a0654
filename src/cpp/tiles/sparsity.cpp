#include "tiles/sparsity.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tiles/sample_factor.hpp"

namespace multicoset {

std::optional<double> mean_log_determinant(ZoomBank& bank, const Samples& samples,
                                           const std::vector<Frame>& frames, Index frames_per_run,
                                           int workers, Cancellation& cancellation) {
  const double unit = unit_for(samples, {frames.front().start, samples.length}, bank.target());
  if (!(unit > 0 && std::isfinite(unit))) return {};
  const Index runs = Index(frames.size()) / frames_per_run, q = bank.shape().channels;
  const Index windows = std::max_element(frames.begin(), frames.end(), [](Frame a, Frame b) {
                          return a.windows < b.windows;
                        })->windows;
  // A real signal's first and last bins have real covariances, whose determinants are smaller.
  const Index is_real = samples.parts == 1;
  const Range bins{is_real, bank.shape().bins(samples.parts) - is_real};
  const Index run_numbers = 2 * q * bins.stop * windows * frames_per_run,
              runs_per_task = ceil_div(tuning::kTransformedNumbers, run_numbers);
  std::vector<double> sums(runs);
  run_tasks(ceil_div(runs, runs_per_task), workers, 32.0 * double(runs * run_numbers), cancellation,
            [&](TaskQueue& queue) {
              Cells cells(bank, samples.parts, windows);
              SampleFactors factors(cells);
              std::vector<Index> own(frames_per_run);
              for (Index task; queue.pop(task);) {
                const Index first = task * runs_per_task,
                            stop = std::min(runs, first + runs_per_task);
                if (!cells.transform(samples,
                                     {frames.begin() + first * frames_per_run,
                                      frames.begin() + stop * frames_per_run},
                                     unit, 1, cancellation)) {
                  sums[first] = std::nan("");
                  continue;
                }
                bool is_precise = false;
                for (Index run = first; run < stop; ++run) {
                  std::iota(own.begin(), own.end(), (run - first) * frames_per_run);
                  for (Index bin = bins.first; bin < bins.stop; bin += cells.target.float32.lanes) {
                    factors.factor(own, bin, is_precise, [&](const auto& part, Index first_lane) {
                      for (Index lane = 0; lane < part.lanes && bin + first_lane + lane < bins.stop;
                           ++lane)
                        sums[run] += part.log_determinant(lane);
                    });
                  }
                }
              }
            });
  const double mean =
      std::accumulate(sums.begin(), sums.end(), 0.0) / double(runs * bins.size() * q);
  return std::isfinite(mean) ? std::optional(mean + 2 * std::log(unit)) : std::nullopt;
}

}  // namespace multicoset
