#include "spectral/fft_tables.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "buffer.hpp"

namespace multicoset {

namespace {

using Complex = std::complex<double>;

// exp(-2 pi j power / order)
Complex root(Index power, Index order) {
  constexpr double kTurn = 6.283185307179586476925;
  const Index nearest = (power + order / 2) % order - order / 2;
  return std::polar(1.0, -kTurn * double(nearest) / double(order));
}

template <class Real>
void append(std::vector<Real>& factors, Complex factor) {
  const Real cosine = Real(factor.real()), sine = Real(factor.imag());
  factors.insert(factors.end(), {cosine, cosine, -sine, sine});
}

// The twos go into as few passes as radix 16 allows, evenly. Odd primes follow, the largest last.
std::vector<Index> radices_of(Index length) {
  std::vector<Index> radices;
  Index twos = 0;
  for (; length % 2 == 0; length /= 2) ++twos;
  for (Index passes = ceil_div(twos, 4); passes > 0; --passes) {
    radices.push_back(Index(1) << twos / passes);
    twos -= twos / passes;
  }
  for (Index prime = 3; length > 1; prime += 2) {
    for (; length % prime == 0; length /= prime) radices.push_back(prime);
  }
  return radices;
}

// The least of 2^n, 3 * 2^n and 5 * 2^n that reaches `least`.
Index convenient_length(Index least) {
  const auto doubled = [least](Index length) {
    while (length < least) length *= 2;
    return length;
  };
  return std::min({doubled(1), doubled(3), doubled(5)});
}

// The DFT of a convenient length, in double precision whatever the kernels use.
std::vector<Complex> dft(const std::vector<Complex>& x) {
  const Index length = Index(x.size()), half = length / 2;
  std::vector<Complex> y(length);
  if (length % 2) {
    for (Index k = 0; k < length; ++k) {
      for (Index n = 0; n < length; ++n) y[k] += x[n] * root(k * n, length);
    }
    return y;
  }
  std::vector<Complex> sums(half), differences(half);
  for (Index n = 0; n < half; ++n) {
    sums[n] = x[n] + x[n + half];
    differences[n] = (x[n] - x[n + half]) * root(n, length);
  }
  const std::vector<Complex> even = dft(sums), odd = dft(differences);
  for (Index k = 0; k < length; ++k) y[k] = (k % 2 ? odd : even)[k / 2];
  return y;
}

}  // namespace

template <class Real>
FftTables<Real>::FftTables(Index length) {
  const bool is_direct = radices_of(length).back() <= kLargestRadix;
  plan_.length = length;
  plan_.padded_length = is_direct ? length : convenient_length(2 * length - 1);
  plan_passes(plan_.padded_length);
  if (!is_direct) plan_chirp(length, plan_.padded_length);
}

template <class Real>
void FftTables<Real>::plan_passes(Index length) {
  places_ = {0};
  for (const Index radix : radices_of(length)) {
    const Index distance = length / radix;
    std::vector<Real> twiddles, roots;
    for (Index i = 1; i < distance; ++i) {
      for (Index k = 1; k < radix; ++k) append(twiddles, root(i * k, length));
    }
    for (Index k = 1; radix % 2 && k <= radix / 2; ++k) {
      for (Index n = 1; n <= radix / 2; ++n) append(roots, root(k * n, radix));
    }
    passes_.push_back({radix, distance, factors_.emplace_back(std::move(twiddles)).data(),
                       factors_.emplace_back(std::move(roots)).data()});
    // This pass sorts the bins by their next digit.
    const Index known = Index(places_.size());
    for (Index bin = known; bin < known * radix; ++bin) {
      places_.push_back(places_[bin % known] + bin / known * distance);
    }
    length = distance;
  }
  plan_.passes = passes_.data();
  plan_.pass_count = Index(passes_.size());
  plan_.places = places_.data();
}

template <class Real>
void FftTables<Real>::plan_chirp(Index length, Index padded_length) {
  std::vector<Real> chirp, spectrum;
  std::vector<Complex> conjugate(padded_length);
  for (Index n = 0; n < length; ++n) {
    const Complex value = root(n * n, 2 * length);
    append(chirp, value);
    conjugate[n] = conjugate[(padded_length - n) % padded_length] = std::conj(value);
  }
  for (const Complex value : dft(conjugate)) append(spectrum, value / double(padded_length));
  plan_.chirp = factors_.emplace_back(std::move(chirp)).data();
  plan_.chirp_spectrum = factors_.emplace_back(std::move(spectrum)).data();
}

template class FftTables<float>;
template class FftTables<double>;

}  // namespace multicoset
