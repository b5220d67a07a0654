#include <algorithm>
#include <memory>

#include "bindings/covariances.hpp"
#include "bindings/grid.hpp"
#include "bindings/samples.hpp"
#include "bindings/tile_frames.hpp"
#include "tiles/solver.hpp"
#include "tiles/sparsity.hpp"

namespace multicoset::bindings {

namespace {

std::vector<Frame> checked_frames(const Samples& samples, const ZoomShape& shape,
                                  const Integers& frames, Index most_windows) {
  require(samples.records() == 1 && samples.channels() == shape.channels,
          "the samples must be one record of the bank's channels");
  require(frames.ndim() == 2 && frames.shape(0) && frames.shape(1) == 2,
          "need a start and a count of windows for each frame");
  std::vector<Frame> all;
  for (Index i = 0; i < frames.shape(0); ++i) {
    const Frame frame{frames.data(i)[0], frames.data(i)[1]};
    require(frame.start >= 0 && frame.windows > 0 && frame.windows <= most_windows &&
                frame.windows <= shape.groups(samples.length - frame.start),
            "a frame lies outside the samples");
    all.push_back(frame);
  }
  return all;
}

// One record's solver, with all that it refers to. Only one thread may use it at a time.
class Tiles {
 public:
  Tiles(const Steering& steering, ZoomBank& bank, const std::vector<double>& offsets, Index period,
        const Integers& bands, const py::tuple& grid, bool is_real, Index windows, double worth,
        const DcOffsets& dc, const Wiring& wiring, const std::optional<Complexes>& columns,
        std::pair<Index, Index> shown, double unit)
      : shape_(bank.shape()),
        parts_(is_real ? 1 : 2),
        dc_(dc),
        wiring_(wiring),
        layout_(bank.target(), offsets, period, bands.data(), bands.shape(0), bands.shape(1),
                checked(steering, GridArrays(grid, steering), offsets, period, bands, windows).grid,
                windows, worth, checked(columns, bands), {shown.first, shown.second}),
        solver_(layout_, steering, bank, parts_, unit) {
    require(0 <= shown.first && shown.first < shown.second && shown.second <= layout_.nodes &&
                unit >= 0,
            "the nodes that are shown must be the grid's");
  }

  const TileSolver& solver() const { return solver_; }
  Index margin() const { return FrameSolver::margin(layout_); }
  Index block_frames() const { return SegmentSolver::block_frames(layout_); }

  py::object solve(const py::tuple& block, const Integers& frames, const std::vector<Index>& edges,
                   int workers) {
    require(!solver_.bands().count(), "a solver that has bands only extracts");
    const Samples samples = view_block(block, dc_, wiring_);
    const SegmentBatch segments = segments_of(samples, frames, edges);
    std::vector<TileFrame> out(segments.frames.size());
    std::vector<float> floors(out.size());
    bool in_range = false;
    without_gil([&](Cancellation& cancellation) {
      in_range = solver_.solve(segments, out.data(), floors.data(), workers, cancellation);
    });
    if (!in_range) return py::none();
    return py::cast(TileFrames{layout_.shown.size(),
                               {out.begin() + edges.front(), out.begin() + edges.back()}});
  }

  bool is_crowded(const py::tuple& block, const Integers& frames) {
    const Samples samples = view_block(block, dc_, wiring_);
    const SegmentBatch batch = segments_of(samples, frames, {0, 1});
    bool found = false;
    without_gil([&](Cancellation& cancellation) {
      found = solver_.is_crowded(samples, batch.frames, cancellation);
    });
    return found;
  }

  py::array_t<std::complex<double>> covariances() const {
    py::array_t<std::complex<double>> sums({layout_.bins, layout_.channels, layout_.channels});
    solver_.write_covariances(sums.mutable_data());
    return sums;
  }

  void add_band(const Integers& places, const Doubles& gains, const Complexes& vectors,
                Index size) {
    const Index count = places.size() / 4;
    require(!solver_.has_started(), "bands must be added first");
    require(places.ndim() == 2 && places.shape(1) == 4 && count && gains.size() == 2 * count &&
                vectors.size() == count * layout_.channels,
            "need a place, gains and a steering vector for each beam");
    require(size >= std::max<Index>(2, count) && size <= 1 << 28 &&
                size * shape_.stride % shape_.zoom == 0,
            "the size must hold the beams, and give a hop of whole samples");
    std::vector<Beam> beams;
    for (Index i = 0; i < count; ++i) {
      const std::int64_t* const place = places.data(i);
      require(
          place[1] >= 0 && place[1] < layout_.bins && place[2] >= 0 && place[2] < layout_.columns(),
          "a beam lies outside the grid");
      beams.push_back({place[0], place[1], place[2], place[3] != 0, float(gains.data()[2 * i]),
                       float(gains.data()[2 * i + 1])});
    }
    solver_.bands().add(shape_, beams, vectors.data(), size);
  }

  py::object extract(const py::tuple& block, const Integers& frames,
                     const std::vector<Index>& edges, std::pair<bool, bool> overhangs,
                     int workers) {
    const Samples samples = view_block(block, dc_, wiring_);
    const SegmentBatch segments = segments_of(samples, frames, edges);
    const Range own = segments.own();
    Bands& bands = solver_.bands();
    require(bands.count() && own.size() > Index(overhangs.first) + overhangs.second,
            "need a band, and a frame within the record");
    Index windows = 0;
    for (Index i = own.first; i < own.stop; ++i) windows += segments.frames[i].windows;
    py::list waveforms;
    std::vector<std::complex<float>*> outputs;
    for (Index band = 0; band < bands.count(); ++band) {
      py::array_t<std::complex<float>> out(windows * bands[band].hop() + bands[band].overlap());
      waveforms.append(out), outputs.push_back(out.mutable_data());
    }
    py::array_t<float> levels(
        {bands.count(), own.size(), Index(sizeof(BandLevels) / sizeof(float))});
    auto* const by_frame = reinterpret_cast<BandLevels*>(levels.mutable_data());
    std::vector<TileFrame> unused(segments.frames.size());
    std::vector<float> floors(unused.size());
    bool in_range = false;
    without_gil([&](Cancellation& cancellation) {
      in_range = solver_.solve(segments, unused.data(), floors.data(), workers, cancellation);
      if (in_range)
        bands.synthesise(own, overhangs, outputs.data(), by_frame, workers, cancellation);
    });
    if (!in_range) return py::none();
    return py::make_tuple(waveforms, levels, py::array_t<float>(own.size(), &floors[own.first]));
  }

 private:
  const GridArrays& checked(const Steering& steering, const GridArrays& arrays,
                            const std::vector<double>& offsets, Index period, const Integers& bands,
                            Index windows) const {
    const auto is_near = [period](std::int64_t band) { return std::abs(band) <= period; };
    require(period > 0 && bands.ndim() == 2 && bands.shape(0) > 0 &&
                bands.shape(1) == steering.unknowns() &&
                std::all_of(bands.data(), bands.data() + bands.size(), is_near) &&
                !steering.is_real() && Index(offsets.size()) == shape_.channels &&
                steering.channels() == shape_.channels,
            "the offsets, the bands and the bank must match the model");
    require(shape_.phases == 1 && 2 * shape_.stride >= shape_.zoom && shape_.stride < shape_.zoom &&
                arrays.grid.bins == shape_.bins(parts_) && windows > 0 && windows <= 1024,
            "need overlapping windows of one phase, their bins, and 1 to 1024 of them to a frame");
    return arrays;
  }

  const std::complex<double>* checked(const std::optional<Complexes>& columns,
                                      const Integers& bands) const {
    if (!columns) return nullptr;
    std::int64_t reach = 0;
    for (Index i = 0; i < bands.size(); ++i) reach = std::max(reach, std::abs(bands.data()[i]));
    require(columns->size() == shape_.channels * (2 * reach + 1), "need a column for each band");
    return columns->data();
  }

  SegmentBatch segments_of(const Samples& samples, const Integers& frames,
                           const std::vector<Index>& edges) const {
    require(samples.parts == parts_, "the samples must be of the solver's kind");
    SegmentBatch segments{samples, checked_frames(samples, shape_, frames, layout_.windows), edges};
    require(edges.size() > 1 && edges.front() >= 0 && edges.back() <= frames.shape(0) &&
                std::adjacent_find(edges.begin(), edges.end(), std::greater_equal()) == edges.end(),
            "the segments' edges must rise within the frames");
    return segments;
  }

  const ZoomShape shape_;
  const Index parts_;
  const DcOffsets dc_;
  const Wiring wiring_;
  const TileLayout layout_;
  TileSolver solver_;
};

// None says that the samples are not finite, or lack the range.
std::optional<double> log_determinant(ZoomBank& bank, const py::tuple& block,
                                      const Integers& frames, Index frames_per_run,
                                      const DcOffsets& dc, const Wiring& wiring, int workers) {
  const Samples samples = view_block(block, dc, wiring);
  const std::vector<Frame> all = checked_frames(samples, bank.shape(), frames, 1024);
  require(bank.shape().phases == 1 && bank.shape().zoom >= 4 && frames_per_run > 0 &&
              Index(all.size()) % frames_per_run == 0,
          "need windows of one phase, a zoom of 4 or more, and whole runs");
  bank.packed<float>(samples.parts), bank.packed<double>(samples.parts);
  std::optional<double> mean;
  without_gil([&](Cancellation& cancellation) {
    mean = mean_log_determinant(bank, samples, all, frames_per_run, workers, cancellation);
  });
  return mean;
}

}  // namespace

void bind_tiles(py::module_& module) {
  py::class_<Tiles>(module, "Tiles")
      .def(py::init<const Steering&, ZoomBank&, const std::vector<double>&, Index, const Integers&,
                    const py::tuple&, bool, Index, double, const DcOffsets&, const Wiring&,
                    const std::optional<Complexes>&, std::pair<Index, Index>, double>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def_property_readonly("margin", &Tiles::margin)
      .def_property_readonly("block_frames", &Tiles::block_frames)
      .def_property_readonly("unit", [](const Tiles& self) { return self.solver().unit(); })
      .def("solve", &Tiles::solve)
      .def("is_crowded", &Tiles::is_crowded)
      .def("covariances", &Tiles::covariances)
      .def("add_band", &Tiles::add_band)
      .def("extract", &Tiles::extract);
  module.def("log_determinant", &log_determinant);
}

}  // namespace multicoset::bindings
