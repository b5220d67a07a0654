#include <algorithm>
#include <complex>
#include <numeric>
#include <optional>
#include <vector>

#include "bindings/samples.hpp"
#include "spectral/covariance.hpp"
#include "spectral/delay.hpp"
#include "spectral/frames.hpp"
#include "spectral/ideal_delay.hpp"
#include "spectral/levels.hpp"
#include "spectral/zoom_covariance.hpp"

namespace multicoset::bindings {

namespace {

using Shape = std::vector<py::ssize_t>;
using Edges = std::vector<Index>;

void require_channels(const Samples& samples, Index channels) {
  require(samples.channels() == channels, "the samples and the bank must have the same channels");
}

// The samples hold `groups` groups, the first of which has the number `origin`.
void require_edges(const Edges& edges, Index origin, Index groups) {
  require(!edges.empty() && edges.front() >= 0 && std::is_sorted(edges.begin(), edges.end()) &&
              edges.back() - origin <= groups,
          "edges must rise, and lie within the groups that the samples hold");
}

using Owners = std::optional<std::pair<Integers, Index>>;

Segments checked_segments(const Samples& samples, const Edges& edges, const Owners& owners) {
  if (!owners) return {edges};
  const Integers& each = owners->first;
  const auto exists = [&](Index sum) { return sum >= 0 && sum < owners->second; };
  require(each.size() == samples.records() * (Index(edges.size()) - 1) &&
              std::all_of(each.data(), each.data() + each.size(), exists),
          "each record's segments need owners among the sums");
  return {edges, each.data(), owners->second};
}

// An array with y's batch dimensions and then `tail`.
template <class Real>
py::array result_like(const py::array& y, Index parts, const Shape& tail) {
  Shape shape(y.shape(), y.shape() + y.ndim() - 2);
  shape.insert(shape.end(), tail.begin(), tail.end());
  return {parts == 2 ? py::dtype::of<std::complex<Real>>() : py::dtype::of<Real>(), shape};
}

FilterBank make_bank(const Doubles& taps, Index stride) {
  require(taps.ndim() == 3 && taps.size() > 0 && stride >= 1 && stride <= taps.shape(2),
          "need taps (channels, phases, span) and 1 <= stride <= span");
  return FilterBank({taps.shape(0), taps.shape(1), taps.shape(2), stride}, taps.data());
}

template <class Real>
py::array delay_as(const FilterBank& bank, const py::array& y, const Samples& samples,
                   int workers) {
  const BankShape& shape = bank.shape();
  py::array z = result_like<Real>(y, samples.parts,
                                  {shape.channels, shape.groups(samples.length) * shape.phases});
  Real* out = static_cast<Real*>(z.mutable_data());
  without_gil(
      [&](Cancellation& cancellation) { delay(samples, bank, workers, cancellation, out); });
  return z;
}

py::array delay_any(const FilterBank& bank, const py::array& y, int workers) {
  const Samples samples = view_samples(y);
  require_channels(samples, bank.shape().channels);
  return (samples.fits_float() ? delay_as<float> : delay_as<double>)(bank, y, samples, workers);
}

py::array delay_ideally(const py::tuple& block, const DcOffsets& dc, const Wiring& wiring,
                        const Doubles& delays, const Doubles& weights, bool from_zero,
                        int workers) {
  const Samples samples = view_block(block, dc, wiring);
  require_channels(samples, delays.size());
  require(weights.size() == delays.size() && samples.length > 0,
          "need a weight for each channel, and a sample");
  py::array z = result_like<double>(block[0], 2, {samples.length, samples.channels()});
  auto* out = static_cast<std::complex<double>*>(z.mutable_data());
  without_gil([&](Cancellation& cancellation) {
    ideal_delay(samples, delays.data(), weights.data(), from_zero ? 0 : -(samples.length / 2),
                workers, cancellation, out);
  });
  return z;
}

// Sums in single precision if that holds the samples and has the range, and otherwise in double.
// make_job(Real{}) runs with the GIL, which keeps threads from packing the same tables at once.
template <class MakeJob>
py::tuple sum_in_range(const Samples& samples, const Segments& segments, int workers,
                       py::array sums, MakeJob make_job) {
  double* out = static_cast<double*>(sums.mutable_data());
  const auto run = [&](const SegmentJob& job) {
    bool in_range = false;
    without_gil([&](Cancellation& cancellation) {
      in_range = sum_segments(samples, job, segments, workers, cancellation, out);
    });
    return in_range;
  };
  const bool in_range = (samples.fits_float() && run(make_job(0.0f))) || run(make_job(0.0));
  return py::make_tuple(sums, in_range);
}

py::tuple filter_covariances(const FilterBank& bank, const py::array& y, const Edges& edges,
                             const Rows& rows, const DcOffsets& dc, int workers, double zero,
                             double scale, const Owners& owners, const Wiring& wiring) {
  const Samples samples = view_samples(y, rows, dc, zero, scale, wiring);
  const Index q = bank.shape().channels;
  require_channels(samples, q);
  require_edges(edges, 0, bank.shape().groups(samples.length));
  const Segments segments = checked_segments(samples, edges, owners);
  return sum_in_range(samples, segments, workers,
                      result_like<double>(y, samples.parts, {segments.sums, q, q}),
                      [&](auto real) { return filter_job<decltype(real)>(samples, bank, edges); });
}

ZoomBank make_zoom(const Doubles& delays, const Doubles& weights, Index zoom, Index span,
                   Index stride, Index phases, bool half_step) {
  const Index channels = delays.size();
  require(channels > 0 && weights.size() == channels, "need a delay and a weight for each channel");
  require(zoom >= 2 && zoom <= 1 << 30 && (span == zoom || span == zoom + 1) && stride >= 1 &&
              stride <= span && phases > 0 && phases <= 1 << 10 && (phases & (phases - 1)) == 0,
          "need 2 <= zoom <= span <= zoom + 1, 1 <= stride <= span, and 2^n phases");
  return ZoomBank({channels, phases, span, stride, zoom, half_step}, delays.data(), weights.data());
}

py::tuple zoom_covariances(ZoomBank& bank, const py::array& y, const Edges& edges, const Rows& rows,
                           const DcOffsets& dc, int workers, double zero, double scale,
                           const Owners& owners, const Wiring& wiring) {
  const Samples samples = view_samples(y, rows, dc, zero, scale, wiring);
  const Index q = bank.shape().channels, bins = bank.shape().bins(samples.parts);
  require_channels(samples, q);
  require_edges(edges, edges.empty() ? 0 : edges.front(), bank.shape().groups(samples.length));
  const Segments segments = checked_segments(samples, edges, owners);
  return sum_in_range(samples, segments, workers,
                      result_like<double>(y, 2, {segments.sums, bins, q, q}),
                      [&](auto real) { return zoom_job<decltype(real)>(samples, bank, edges); });
}

py::tuple frame_signatures(const py::array& y, const Rows& rows, double zero, double scale,
                           Index length, Index hop, int workers, const Wiring& wiring) {
  const Samples samples = view_samples(y, rows, {}, zero, scale, wiring);
  require(length >= 1 && length <= samples.length && hop >= 1,
          "need a frame that the samples hold, and a positive hop");
  const Index frames = (samples.length - length) / hop + 1, q = samples.channels();
  Edges edges(frames + 1);
  std::iota(edges.begin(), edges.end(), 0);
  return sum_in_range(samples, {edges}, workers,
                      result_like<double>(y, 1, {frames, round_up(q * q, kAlgebraPadding)}),
                      [&](auto real) { return frames_job<decltype(real)>(samples, length, hop); });
}

py::tuple integer_levels(const py::array& y, const Rows& rows, std::int64_t low,
                         std::int64_t high) {
  const Samples samples = view_samples(y, rows);
  require(samples.holds_integers() && samples.scalar_size <= 4 && y.size() > 0,
          "need at least one integer, of at most 32 bits");
  const Scalar scalar = samples.encoding.scalar;
  const bool is_signed = scalar == Scalar::i8 || scalar == Scalar::i16 || scalar == Scalar::i32;
  const std::int64_t values = std::int64_t(1) << 8 * samples.scalar_size;
  const std::int64_t least = is_signed ? -values / 2 : 0;
  require(std::min(low, high) >= least && std::max(low, high) < least + values,
          "the limits must lie within the integers' range");
  Levels levels{};
  without_gil(
      [&](Cancellation& cancellation) { levels = levels_of(samples, low, high, cancellation); });
  return py::make_tuple(levels.least, levels.greatest, levels.at_low, levels.at_high);
}

}  // namespace

void bind_spectral(py::module_& module) {
  using namespace py::literals;
  py::class_<FilterBank>(module, "FilterBank")
      .def(py::init(&make_bank))
      .def("delay", delay_any)
      .def("covariances", filter_covariances, "y"_a, "edges"_a, "rows"_a, "dc_offsets"_a,
           "workers"_a, "zero"_a = 0.0, "scale"_a = 1.0, "owners"_a = py::none(),
           "wiring"_a = py::none());
  py::class_<ZoomBank>(module, "ZoomBank")
      .def(py::init(&make_zoom), "delays"_a, "weights"_a, "zoom"_a, "span"_a, "stride"_a,
           "phases"_a, "half_step"_a = false)
      .def("covariances", zoom_covariances, "y"_a, "edges"_a, "rows"_a, "dc_offsets"_a, "workers"_a,
           "zero"_a = 0.0, "scale"_a = 1.0, "owners"_a = py::none(), "wiring"_a = py::none());
  module.def("frame_signatures", frame_signatures, "y"_a, "rows"_a, "zero"_a, "scale"_a, "length"_a,
             "hop"_a, "workers"_a, "wiring"_a = py::none());
  module.def("ideal_delay", delay_ideally);
  module.def("integer_levels", integer_levels);
}

}  // namespace multicoset::bindings
