#include <algorithm>
#include <memory>

#include "bindings/covariances.hpp"
#include "bindings/grid.hpp"
#include "bindings/samples.hpp"
#include "tiles/solver.hpp"

namespace multicoset::bindings {

namespace {

// One record's solver, with all that it refers to. Only one thread may use it at a time.
class Tiles {
 public:
  Tiles(const Steering& steering, ZoomBank& bank, const std::vector<double>& offsets, Index period,
        const Integers& bands, const py::tuple& grid, bool is_real, Index windows, double worth,
        const DcOffsets& dc, const Wiring& wiring, const std::optional<Complexes>& columns)
      : shape_(bank.shape()),
        parts_(is_real ? 1 : 2),
        dc_(dc),
        wiring_(wiring),
        layout_(bank.target(), offsets, period, bands.data(), bands.shape(0), bands.shape(1),
                checked(steering, GridArrays(grid, steering), offsets, period, bands, windows).grid,
                windows, worth, checked(columns, bands)),
        solver_(layout_, steering, bank, parts_) {}

  const TileSolver& solver() const { return solver_; }
  Index width() const { return layout_.width; }

  py::object solve(const py::tuple& block, const Integers& frames, Index first, Index stop,
                   int workers) {
    const Samples samples = view_block(block, dc_, wiring_);
    const Epoch epoch = epoch_of(samples, frames, first, stop);
    py::array_t<float> images({Index(3), stop - first, layout_.width});
    const TileImages out{images.mutable_data(0), images.mutable_data(1), images.mutable_data(2)};
    bool in_range = false;
    without_gil([&](Cancellation& cancellation) {
      in_range = solver_.solve(epoch, out, workers, cancellation);
    });
    return in_range ? py::object(images) : py::none();
  }

  void tune(const Integers& places, const Doubles& gains, const Complexes& vectors, Index size) {
    const Index count = places.size() / 4;
    require(places.ndim() == 2 && places.shape(1) == 4 && gains.size() == 2 * count &&
                vectors.size() == count * layout_.channels,
            "need a place, gains and a steering vector for each beam");
    require(size >= std::max<Index>(2, count) && size <= 1 << 28 &&
                size * shape_.stride % shape_.zoom == 0,
            "the size must hold the beams, and give a hop of whole samples");
    std::vector<Beam> beams;
    for (Index i = 0; i < count; ++i) {
      const std::int64_t* const place = places.data(i);
      require(place[1] >= 0 && place[1] < layout_.bins && place[2] >= 0 && place[2] < layout_.nodes,
              "a beam lies outside the grid");
      beams.push_back({place[0], place[1], place[2], place[3] != 0, float(gains.data()[2 * i]),
                       float(gains.data()[2 * i + 1])});
    }
    band_ = std::make_unique<BandSynthesiser>(layout_, shape_, beams, vectors.data(), size);
  }

  py::object extract(const py::tuple& block, const Integers& frames, Index first, Index stop,
                     std::pair<bool, bool> overhangs, int workers) {
    const Samples samples = view_block(block, dc_, wiring_);
    const Epoch epoch = epoch_of(samples, frames, first, stop);
    require(band_ && stop - first > Index(overhangs.first) + overhangs.second,
            "need a band, and a frame within the record");
    Index length = band_->overlap();
    for (Index i = first; i < stop; ++i) length += band_->hop() * epoch.frames[i].windows;
    py::array_t<std::complex<float>> out(length);
    py::array_t<float> levels({stop - first, Index(sizeof(BandLevels) / sizeof(float))});
    std::complex<float>* const waveform = out.mutable_data();
    auto* const by_frame = reinterpret_cast<BandLevels*>(levels.mutable_data());
    bool in_range = false;
    without_gil([&](Cancellation& cancellation) {
      in_range =
          solver_.extract(epoch, *band_, overhangs, workers, cancellation, waveform, by_frame);
    });
    return in_range ? py::object(py::make_tuple(out, levels)) : py::none();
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

  Epoch epoch_of(const Samples& samples, const Integers& frames, Index first, Index stop) const {
    require(
        samples.records() == 1 && samples.channels() == shape_.channels && samples.parts == parts_,
        "the samples must be one record of the solver's kind");
    require(frames.ndim() == 2 && frames.shape(1) == 2 && 0 <= first && first < stop &&
                stop <= frames.shape(0),
            "need a start and a count of windows for each frame");
    Epoch epoch{samples, {}, first, stop};
    for (Index i = 0; i < frames.shape(0); ++i) {
      const Frame frame{frames.data(i)[0], frames.data(i)[1]};
      require(frame.start >= 0 && frame.windows > 0 && frame.windows <= layout_.windows &&
                  frame.windows <= shape_.groups(samples.length - frame.start),
              "a frame lies outside the samples");
      epoch.frames.push_back(frame);
    }
    return epoch;
  }

  const ZoomShape shape_;
  const Index parts_;
  const DcOffsets dc_;
  const Wiring wiring_;
  const TileLayout layout_;
  TileSolver solver_;
  std::unique_ptr<BandSynthesiser> band_;
};

}  // namespace

void bind_tiles(py::module_& module) {
  py::class_<Tiles>(module, "Tiles")
      .def(py::init<const Steering&, ZoomBank&, const std::vector<double>&, Index, const Integers&,
                    const py::tuple&, bool, Index, double, const DcOffsets&, const Wiring&,
                    const std::optional<Complexes>&>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def_property_readonly("margin", [](const Tiles& self) { return self.solver().margin(); })
      .def_property_readonly("unit", [](const Tiles& self) { return self.solver().unit(); })
      .def_property_readonly("noise_floor",
                             [](const Tiles& self) { return self.solver().noise_floor(); })
      .def_property_readonly("evaluations",
                             [](const Tiles& self) { return self.solver().evaluations(); })
      .def("solve", &Tiles::solve)
      .def("tune", &Tiles::tune)
      .def("extract", &Tiles::extract);
}

}  // namespace multicoset::bindings
