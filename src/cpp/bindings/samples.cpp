#include "bindings/samples.hpp"

#include <algorithm>
#include <cmath>

namespace multicoset::bindings {

namespace {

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

// Sets how the numbers are stored, and returns where each part lies within a sample.
std::vector<Index> describe_numbers(py::dtype dtype, Samples& samples) {
  std::vector<Index> starts{0};
  samples.scalar_size = dtype.itemsize();
  if (dtype.kind() == 'c') {
    samples.scalar_size /= 2;
    starts.push_back(samples.scalar_size);
  } else if (dtype.has_fields() && py::len(dtype.attr("names")) == 2) {
    const py::tuple names = dtype.attr("names");
    const py::dict fields(dtype.attr("fields"));
    const py::tuple real = fields[names[0]], imaginary = fields[names[1]];
    dtype = real[0].cast<py::dtype>();
    if (dtype.kind() == 'c' || !dtype.equal(imaginary[0])) {
      throw py::type_error("the two fields of a sample must be real numbers of one type");
    }
    samples.scalar_size = dtype.itemsize();
    starts = {real[1].cast<Index>(), imaginary[1].cast<Index>()};
  }
  constexpr char foreign_order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '>' : '<';
  samples.encoding = {scalar_of(dtype.kind(), samples.scalar_size),
                      dtype.byteorder() == foreign_order};
  samples.parts = Index(starts.size());
  return starts;
}

std::vector<Index> record_starts(const py::array& y) {
  std::vector<Index> starts{0};
  for (Index axis = 0; axis < y.ndim() - 2; ++axis) {
    std::vector<Index> inner;
    for (const Index outer : starts) {
      for (Index i = 0; i < y.shape(axis); ++i) inner.push_back(outer + i * y.strides(axis));
    }
    starts = std::move(inner);
  }
  return starts;
}

void rewire(Samples& samples, const Wiring::value_type& wiring) {
  const auto& [shifts, direct, mirrored] = wiring;
  const auto is_valid = [](Index shift) { return shift >= 0; };
  require(Index(shifts.size()) == samples.channels() &&
              std::all_of(shifts.begin(), shifts.end(), is_valid),
          "need a shift from 0 up for each channel");
  require(direct.size() == mirrored.size() &&
              (direct.empty() || (samples.parts == 2 && direct.size() == shifts.size())),
          "only complex samples can be mixed, with two factors for each channel");
  const Index longest = *std::max_element(shifts.begin(), shifts.end());
  require(longest <= samples.length, "a channel is shifted beyond the samples");
  samples.length -= longest;
  samples.direct = direct, samples.mirrored = mirrored;
  if (longest) samples.shifts = shifts;
}

}  // namespace

Samples view_samples(const py::array& y, const Rows& rows, const DcOffsets& dc, double zero,
                     double scale, const Wiring& wiring) {
  const Index axes = y.ndim();
  require(axes >= 2, "the samples must have shape (..., channels, N)");
  const Index channels = rows ? Index(rows->size()) : y.shape(axes - 2);
  require(channels > 0 && (!dc || Index(dc->size()) == channels),
          "the samples and their DC offsets must have the same channels, and at least one");
  require(std::isfinite(zero) && std::isnormal(scale * scale),
          "the zero level must be finite, and the scale's square neither zero nor infinite");
  Samples samples{};
  const std::vector<Index> part_starts = describe_numbers(y.dtype(), samples);
  samples.data = static_cast<const char*>(y.data());
  samples.length = y.shape(axes - 1);
  samples.stride = y.strides(axes - 1);
  samples.record_starts = record_starts(y);
  samples.zero = zero;
  samples.scale = scale;
  for (Index channel = 0; channel < channels; ++channel) {
    const Index row = rows ? (*rows)[channel] : channel;
    require(row >= 0 && row < y.shape(axes - 2), "a row lies outside the samples");
    for (Index part = 0; part < samples.parts; ++part) {
      samples.row_starts.push_back(row * y.strides(axes - 2) + part_starts[part]);
      if (!dc) continue;
      const std::complex<double> offset = (*dc)[channel] / scale;
      samples.dc_offsets.push_back(part == 0 ? offset.real() : offset.imag());
    }
  }
  if (wiring) rewire(samples, *wiring);
  return samples;
}

Samples view_block(const py::tuple& block, const DcOffsets& dc, const Wiring& wiring) {
  require(block.size() == 5 && py::isinstance<py::array>(block[0]), "need a block of samples");
  return view_samples(block[0].cast<py::array>(), block[1].cast<Rows>(), dc,
                      block[3].cast<double>(), block[4].cast<double>(), wiring);
}

}  // namespace multicoset::bindings
