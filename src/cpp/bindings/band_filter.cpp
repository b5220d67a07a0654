#include "spectral/band_filter.hpp"

#include <complex>
#include <memory>
#include <vector>

#include "bindings/samples.hpp"
#include "spectral/resample.hpp"

namespace multicoset::bindings {

namespace {

std::unique_ptr<BandFilter> make_band_filter(const Contiguous<std::complex<double>>& response,
                                             Index first_line, bool is_real, Index inputs,
                                             Index outputs, Index units, Index margin) {
  constexpr Index longest = 1 << 30;
  require(response.ndim() == 2 && response.size() > 0, "need a response (channels, lines)");
  require(margin >= 0 && margin < longest && units > std::max<Index>(1, 2 * margin) &&
              std::min(inputs, outputs) > 0 && std::max(inputs, outputs) <= longest / units,
          "a block must be longer than its margins, and hold at most 2^30 samples");
  const BandShape shape{response.shape(0), is_real ? 1 : 2,  inputs, outputs, units, margin,
                        first_line,        response.shape(1)};
  return std::make_unique<BandFilter>(shape, response.data());
}

void apply_band_filter(const BandFilter& filter, const py::array& y, const std::vector<Span>& spans,
                       py::array_t<std::complex<float>, py::array::c_style> out, int workers) {
  const Samples samples = view_samples(y);
  const BandShape& shape = filter.shape();
  const py::dtype dtype = shape.parts == 2 ? out.dtype() : py::dtype::of<float>();
  require(y.ndim() == 2 && y.dtype().equal(dtype) && samples.channels() == shape.channels,
          "need a row for each channel, of the filter's type");
  Index done = 0;
  for (const auto& [begin, end] : spans) {
    require(done <= begin && begin <= end && end <= out.size(),
            "spans must rise, and lie within the output");
    done = end;
  }
  std::complex<float>* results = out.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    filter.apply(samples, spans, workers, cancellation, results);
  });
}

py::array resampled(const Contiguous<std::complex<float>>& samples, double start, double step,
                    Index count, int workers) {
  const double last = start + step * double(count - 1);
  require(count == 0 || (count > 0 && step > 0 && start >= kResamplingReach &&
                         last < double(samples.size() - kResamplingReach)),
          "the times must lie within the samples, and the filter's reach from their ends");
  py::array_t<std::complex<float>> values(count);
  std::complex<float>* const out = values.mutable_data();
  without_gil([&](Cancellation& cancellation) {
    resample(samples.data(), start, step, count, workers, cancellation, out);
  });
  return values;
}

}  // namespace

void bind_band_filter(py::module_& module) {
  using namespace py::literals;
  py::class_<BandFilter>(module, "BandFilter")
      .def(py::init(&make_band_filter))
      .def("apply", apply_band_filter, "y"_a, "spans"_a, "out"_a.noconvert(), "workers"_a);
  module.def("resample", resampled);
  module.attr("RESAMPLING_REACH") = kResamplingReach;
}

}  // namespace multicoset::bindings
