#include <algorithm>
#include <complex>
#include <optional>
#include <vector>

#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "spectral/covariance.hpp"
#include "spectral/delay.hpp"

namespace multicoset::bindings {

namespace {

using Shape = std::vector<py::ssize_t>;
using Rows = std::optional<std::vector<Index>>;
using DcOffsets = std::optional<std::vector<std::complex<double>>>;

Scalar scalar_of(char kind, Index size) {
  if (kind == 'b' || kind == 'u' || kind == 'i') {
    const bool is_signed = kind == 'i';
    if (size == 1) return is_signed ? Scalar::i8 : Scalar::u8;
    if (size == 2) return is_signed ? Scalar::i16 : Scalar::u16;
    if (size == 4) return is_signed ? Scalar::i32 : Scalar::u32;
    if (size == 8) return is_signed ? Scalar::i64 : Scalar::u64;
  } else if (kind == 'f' || kind == 'c') {
    if (size == 2) return Scalar::f16;
    if (size == 4) return Scalar::f32;
    if (size == 8) return Scalar::f64;
    if (size == sizeof(long double)) return Scalar::long_double;
  }
  throw py::type_error("samples must be real or complex numbers");
}

// Whether float holds every value exactly.
bool fits_float(const Samples& samples) {
  return samples.scalar_size <= 2 || samples.encoding.scalar == Scalar::f32;
}

// Views y, of shape (..., channels, N), or only its given rows.
Samples view(const py::array& y, const FilterBank& bank, const Rows& rows, const DcOffsets& dc) {
  const Index channels = bank.shape().channels, axes = y.ndim();
  require(axes >= 2 && (rows ? Index(rows->size()) : y.shape(axes - 2)) == channels &&
              (!dc || Index(dc->size()) == channels),
          "the samples and the filter bank must have the same channels");
  constexpr char foreign_order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '>' : '<';
  const py::dtype dtype = y.dtype();
  Samples samples{};
  samples.data = static_cast<const char*>(y.data());
  samples.parts = dtype.kind() == 'c' ? 2 : 1;
  samples.scalar_size = dtype.itemsize() / samples.parts;
  samples.encoding = {scalar_of(dtype.kind(), samples.scalar_size),
                      dtype.byteorder() == foreign_order};
  samples.length = y.shape(axes - 1);
  samples.stride = y.strides(axes - 1);

  samples.record_starts = {0};
  for (Index axis = 0; axis < axes - 2; ++axis) {
    std::vector<Index> starts;
    for (const Index outer : samples.record_starts) {
      for (Index i = 0; i < y.shape(axis); ++i) starts.push_back(outer + i * y.strides(axis));
    }
    samples.record_starts = std::move(starts);
  }
  for (Index channel = 0; channel < channels; ++channel) {
    const Index row = rows ? (*rows)[channel] : channel;
    require(row >= 0 && row < y.shape(axes - 2), "a row lies outside the samples");
    const std::complex<double> offset = dc ? (*dc)[channel] : 0.0;
    for (Index part = 0; part < samples.parts; ++part) {
      samples.row_starts.push_back(row * y.strides(axes - 2) + part * samples.scalar_size);
      samples.dc_offsets.push_back(part == 0 ? offset.real() : offset.imag());
    }
  }
  return samples;
}

// An array with y's batch dimensions and then `tail`, complex if y is.
template <class Real>
py::array result_like(const py::array& y, const Samples& samples, const Shape& tail) {
  Shape shape(y.shape(), y.shape() + y.ndim() - 2);
  shape.insert(shape.end(), tail.begin(), tail.end());
  return {samples.parts == 2 ? py::dtype::of<std::complex<Real>>() : py::dtype::of<Real>(), shape};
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
  py::array z =
      result_like<Real>(y, samples, {shape.channels, shape.groups(samples.length) * shape.phases});
  Real* out = static_cast<Real*>(z.mutable_data());
  without_gil(
      [&](Cancellation& cancellation) { delay(samples, bank, workers, cancellation, out); });
  return z;
}

py::array delay_any(const FilterBank& bank, const py::array& y, int workers) {
  const Samples samples = view(y, bank, std::nullopt, std::nullopt);
  return (fits_float(samples) ? delay_as<float> : delay_as<double>)(bank, y, samples, workers);
}

py::tuple covariances(const FilterBank& bank, const py::array& y, const std::vector<Index>& edges,
                      const Rows& rows, const DcOffsets& dc, int workers) {
  const Samples samples = view(y, bank, rows, dc);
  require(!edges.empty() && edges.front() >= 0 && std::is_sorted(edges.begin(), edges.end()) &&
              edges.back() <= bank.shape().groups(samples.length),
          "edges must rise, and lie within the groups that the samples hold");
  const Index channels = samples.channels();
  py::array sums = result_like<double>(y, samples, {Index(edges.size()) - 1, channels, channels});
  double* out = static_cast<double*>(sums.mutable_data());
  bool in_range = false;
  without_gil([&](Cancellation& cancellation) {
    in_range = (fits_float(samples) &&
                sum_covariances<float>(samples, bank, edges, workers, cancellation, out)) ||
               sum_covariances<double>(samples, bank, edges, workers, cancellation, out);
  });
  return py::make_tuple(sums, in_range);
}

}  // namespace

void bind_spectral(py::module_& module) {
  py::class_<FilterBank>(module, "FilterBank")
      .def(py::init(&make_bank))
      .def("delay", delay_any)
      .def("covariances", covariances);
}

}  // namespace multicoset::bindings
