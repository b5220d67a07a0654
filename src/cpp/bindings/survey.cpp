#include <algorithm>
#include <numeric>

#include "bindings/tile_frames.hpp"
#include "tiles/floor.hpp"
#include "tiles/history.hpp"
#include "transmissions/detector.hpp"

namespace multicoset::bindings {

namespace {

template <class T>
py::array_t<T> array_of(const std::vector<T>& values) {
  return py::array_t<T>(Index(values.size()), values.data());
}

// For powers that another solver found. Both arrays are [frame][node].
TileFrames frames_of(const Contiguous<float>& power, const Contiguous<float>& folded,
                     const Doubles& looks) {
  require(power.ndim() == 2 && power.size() && folded.size() == power.size() &&
              looks.size() == power.shape(0),
          "need a power and what folds onto it for each tile, and looks for each frame");
  const auto block = std::make_shared<TileBlock>();
  block->rows = power.shape(0), block->windows = 1;
  block->nodes.resize(power.shape(1));
  std::iota(block->nodes.begin(), block->nodes.end(), 0);
  block->tracks.power = block->tracks.measured = {power.data(), power.data() + power.size()};
  block->tracks.folded = {folded.data(), folded.data() + folded.size()};
  block->tracks.resize(power.size(), power.size());
  TileFrames made{power.shape(1), {}};
  for (Index row = 0; row < block->rows; ++row) {
    const auto total = float(std::reduce(block->power(row), block->power(row) + made.nodes, 0.0));
    made.frames.push_back({total > 0 ? block : nullptr, row, 1, float(looks.data()[row]), total});
  }
  return made;
}

void set_times(TileFrames& self, const Doubles& edges, const Doubles& first_windows) {
  const Index count = Index(self.frames.size());
  require(edges.size() == count + 1 && first_windows.size() == count,
          "need the times of each frame");
  for (Index i = 0; i < count; ++i) {
    require(edges.data()[i] < edges.data()[i + 1], "the frames' edges must rise");
    TileFrame& frame = self.frames[i];
    frame.start = edges.data()[i], frame.stop = edges.data()[i + 1],
    frame.first_window = first_windows.data()[i];
  }
}

py::array_t<float> picture_of(const TileFrames& self) {
  py::array_t<float> picture({Index(self.frames.size()), self.nodes});
  float* out = picture.mutable_data();
  std::fill_n(out, picture.size(), 0.0f);
  for (const TileFrame& frame : self.frames) {
    if (frame.block) frame.block->write_picture(frame.row, out);
    out += self.nodes;
  }
  return picture;
}

double silence_of(const TileFrames& self) {
  double length = 0;
  for (const TileFrame& frame : self.frames) length += frame.block ? 0 : frame.stop - frame.start;
  return length;
}

void add_to_history(History& self, const TileFrames& frames, int workers) {
  require(frames.nodes == self.nodes(), "the frames must have the history's nodes");
  without_gil([&](Cancellation& cancellation) { self.add(frames.frames, workers, cancellation); });
}

py::tuple rows_of(const History& self, double scale) {
  const Index count = self.row_count(), nodes = self.nodes();
  py::array_t<double> times({count, Index(3)}), power({count, nodes});
  py::array_t<bool> guessed({count, nodes});
  double *const when = times.mutable_data(), *const powers = power.mutable_data();
  bool* const guesses = guessed.mutable_data();
  without_gil([&](Cancellation&) { self.write_rows(scale, when, powers, guesses); });
  return py::make_tuple(times, power, guessed);
}

py::tuple totals_of(const History& self) {
  const HistoryTotals totals = self.totals();
  return py::make_tuple(array_of(totals.power), array_of(totals.measured),
                        array_of(totals.variance), array_of(totals.highest));
}

template <class Search>
py::list pages_of(Search search) {
  std::vector<PageResult> results;
  without_gil([&](Cancellation& cancellation) { results = search(cancellation); });
  py::list pages;
  for (const PageResult& page : results) {
    const py::array_t<double> rows(
        {Index(page.transmissions.size()), Index(sizeof(Transmission) / sizeof(double))},
        reinterpret_cast<const double*>(page.transmissions.data()));
    pages.append(py::make_tuple(page.start, page.stop, rows));
  }
  return pages;
}

py::array_t<float> floor_of(const Contiguous<float>& row, bool is_real) {
  require(row.ndim() == 1 && row.size(), "need one spectrum");
  const std::vector<float> medians = coarse_medians(row.data(), row.size());
  return array_of(floor_under(without_plateaus(medians, is_real), row.size(), is_real));
}

}  // namespace

void bind_survey(py::module_& module) {
  py::class_<TileFrames>(module, "TileFrames")
      .def(py::init(&frames_of))
      .def("set_times", &set_times)
      .def("picture", &picture_of)
      .def("silence", &silence_of);
  py::class_<History>(module, "History")
      .def(py::init([](Index nodes, Index most_rows, float folding) {
        require(nodes > 0 && most_rows > 0, "need nodes and rows");
        return History(nodes, most_rows, folding);
      }))
      .def("add", &add_to_history)
      .def("rows", &rows_of)
      .def("totals", &totals_of);
  py::class_<Detector>(module, "Detector")
      .def(py::init([](Index nodes, Index lowest, Index zoom, Index stride, bool is_real,
                       double false_alarm, Index most_frames) {
        require(nodes > 1 && zoom > 0 && most_frames > 0 && false_alarm > 0,
                "need nodes, a zoom, frames and a rate");
        return Detector({nodes, lowest, zoom, stride, is_real}, false_alarm, most_frames);
      }))
      .def("add",
           [](Detector& self, const TileFrames& frames, int workers) {
             require(frames.nodes == self.nodes(), "the frames must have the detector's nodes");
             return pages_of([&](Cancellation& cancellation) {
               return self.add(frames.frames, workers, cancellation);
             });
           })
      .def("peek", [](const Detector& self, int workers) {
        return pages_of(
            [&](Cancellation& cancellation) { return self.peek(workers, cancellation); });
      });
  module.def("tile_floor", &floor_of);
}

}  // namespace multicoset::bindings
