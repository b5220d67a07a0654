#include <algorithm>

#include "bindings/covariances.hpp"
#include "states/clustering.hpp"

namespace multicoset::bindings {

namespace {

// Frames' signatures and states' ones.
class Sorting {
 public:
  // `frames` is (count, padded size), as `frame_signatures` gives it. `states` is (count, q, q).
  explicit Sorting(const Complexes& states, const Doubles& frames = {})
      : space(checked_channels(states)) {
    require(!frames.size() || (frames.ndim() == 2 && frames.shape(1) == space.size),
            "the frames must match the states");
    ComplexMatrix matrix(space.channels, space.channels, false);
    for (Index i = 0; i < states.shape(0); ++i) {
      matrix.read(reinterpret_cast<const double*>(states.data(i)));
      known.push_back(space.pack(matrix));
    }
    for (Index i = 0; i < frames.shape(0); ++i) rows.push_back(frames.data(i));
    double most = 0;
    for (const Signature& state : known) most = std::max(most, space.power(state.data()));
    for (const double* row : rows) most = std::max(most, space.power(row));
    space.set_unit(most);
  }

  SignatureSpace space;
  Signatures rows;
  std::vector<Signature> known;

 private:
  static Index checked_channels(const Complexes& states) {
    require(states.ndim() == 3 && states.shape(1) > 0 && states.shape(1) == states.shape(2),
            "the states must have shape (count, q, q)");
    return states.shape(1);
  }
};

Integers as_array(const Labels& labels) {
  Integers array(Index(labels.size()));
  std::copy(labels.begin(), labels.end(), array.mutable_data());
  return array;
}

py::tuple sorted_frames(const Doubles& frames, const Complexes& states, int workers) {
  const Sorting sorting(states, frames);
  require(!sorting.rows.empty(), "need a frame");
  Labels labels;
  std::vector<Signature> means;
  without_gil([&](Cancellation& cancellation) {
    labels = sort_frames(sorting.space, sorting.rows, sorting.known, workers, cancellation);
    means = means_by_label(sorting.space, sorting.rows, labels);
  });
  const Index q = sorting.space.channels;
  Complexes signatures({Index(means.size()), q, q});
  for (Index i = 0; i < Index(means.size()); ++i) {
    sorting.space.unpack(means[i]).write(reinterpret_cast<double*>(signatures.mutable_data(i)));
  }
  return py::make_tuple(as_array(labels), signatures);
}

bool are_inliers(const Doubles& frames, const Complexes& states) {
  const Sorting sorting(states, frames);
  require(!sorting.known.empty(), "need a state");
  Assignment found;
  without_gil([&](Cancellation& cancellation) {
    found = assign(sorting.space, sorting.rows, sorting.known, 1, cancellation);
  });
  return !found.outliers();
}

// `pair` is a covariance, and the known one to whiten it by.
double whitened_power(const Complexes& pair) {
  const Sorting sorting(pair);
  require(sorting.known.size() == 2, "need two covariances");
  double power = 0;
  without_gil([&](Cancellation& cancellation) {
    power = assign(sorting.space, {sorting.known[0].data()}, {sorting.known[1]}, 1, cancellation)
                .whitened[0];
  });
  return power;
}

Integers merged_states(const Complexes& states, const std::vector<double>& frames) {
  const Sorting sorting(states);
  require(frames.size() == sorting.known.size(), "need each state's number of frames");
  Labels labels;
  without_gil([&](Cancellation& cancellation) {
    labels = merge_states(sorting.space, sorting.known, frames, cancellation);
  });
  return as_array(labels);
}

}  // namespace

void bind_states(py::module_& module) {
  module.def("sort_frames", sorted_frames);
  module.def("are_inliers", are_inliers);
  module.def("whitened_power", whitened_power);
  module.def("merge_states", merged_states);
}

}  // namespace multicoset::bindings
