#include <set>

#include "bindings/bindings.hpp"
#include "patterns/search.hpp"

namespace multicoset::bindings {

namespace {

py::tuple search(int period, const std::vector<int>& start, int longest_lag, int least, int most,
                 int spacing, std::int64_t moves, std::uint64_t seed) {
  const std::set<int> distinct(start.begin(), start.end());
  require(period <= 1 << 24 && !start.empty() && start.size() <= 1 << 12 &&
              distinct.size() == start.size() && *distinct.begin() >= 0 &&
              *distinct.rbegin() < period,
          "start must hold distinct offsets within the period");
  require(spacing >= 1 && spacing <= period, "spacing must lie between 1 and the period");
  require(least >= 0 && least <= period && most >= least, "need 0 <= least <= most");
  SearchResult result{};
  without_gil([&](Cancellation& cancellation) {
    result = search_pattern({period, longest_lag, least, most, spacing}, start, moves, seed,
                            cancellation);
  });
  return py::make_tuple(result.offsets, result.cost);
}

}  // namespace

void bind_patterns(py::module_& module) {
  using namespace py::literals;
  module.def("search_pattern", search, "period"_a, "start"_a, py::kw_only(), "longest_lag"_a,
             "least"_a, "most"_a, "spacing"_a, "moves"_a, "seed"_a);
}

}  // namespace multicoset::bindings
