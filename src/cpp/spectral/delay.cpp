#include "spectral/delay.hpp"

#include <algorithm>

#include "spectral/block_filter.hpp"
#include "tuning.hpp"

namespace multicoset {

template <class Real>
void delay(const Samples& samples, const FilterBank& bank, int workers, Cancellation& cancellation,
           Real* out) {
  const Index groups = bank.shape().groups(samples.length), phases = bank.shape().phases;
  const Index parts = samples.parts, row_size = groups * phases * parts;
  const double group_work = filter_work(samples, bank);
  const Index task_groups = Index(tuning::kWorkPerTask / group_work) + 1;
  const Index record_tasks = ceil_div(groups, task_groups);

  const auto worker = [&](TaskQueue& queue) {
    BlockFilter<Real> blocks(samples, bank);
    for (Index task; queue.pop(task); cancellation.check()) {
      const Index record = task / record_tasks, begin = task % record_tasks * task_groups;
      const Index end = std::min(begin + task_groups, groups);
      for (Index first = begin; first < end; first += blocks.groups_per_block()) {
        const Index count = std::min(blocks.groups_per_block(), end - first);
        blocks.filter(record, first, count);
        for (Index row = 0; row < samples.rows(); ++row) {
          const Real* from = blocks.output() + row * blocks.output_stride();
          Real* to = out + (record * samples.channels() + row / parts) * row_size +
                     first * phases * parts + row % parts;
          for (Index i = 0; i < count * phases; ++i) to[i * parts] = from[i];
        }
      }
    }
  };
  run_tasks(samples.records() * record_tasks, workers, group_work * groups * samples.records(),
            cancellation, worker);
}

template void delay(const Samples&, const FilterBank&, int, Cancellation&, float*);
template void delay(const Samples&, const FilterBank&, int, Cancellation&, double*);

}  // namespace multicoset
