// What starts and stops together, and how it is measured and taken off the canvas.
#pragma once

#include <utility>
#include <vector>

#include "transmissions/background.hpp"
#include "transmissions/boxes.hpp"

namespace multicoset {

// A finished transmission. Times are in snapshots, and node i covers i - 1/2 to i + 1/2.
struct TransmissionRecord {
  double start, stop;
  double low, high;            // the band that holds 99% of its energy
  double core_low, core_high;  // that of its strongest lobe
  double energy, variance;     // its power times its duration, and the variance of that
  double noise;                // the background's power within its band
  double drift;                // in nodes a snapshot, and 0 unless it sweeps
};

class Transmission {
 public:
  Transmission(Canvas&, const Box&);
  Transmission(Canvas&, const Track&);
  Transmission(Canvas&, const Background::Fall&, double stop);

  Extent time() const { return time_; }

  // Takes in a box, if that starts and stops with this and is not another transmitter's.
  bool join(const Box&);
  // Takes in a fragment of itself that was found before it.
  bool absorb(const Transmission&);

  // Goes on into the frames that the canvas has gained.
  void resume();
  // Follows the canvas as it drops frames.
  void shift(Index dropped) { time_ = time_.shifted(-dropped); }

  TransmissionRecord record(const double* background) const;

 private:
  explicit Transmission(Canvas&);

  bool surrounds(const Box&) const;
  bool is_on(Lobe, Extent time) const;
  bool is_off_around(Lobe, Extent time) const;
  std::pair<double, double> times_of(const std::vector<Lobe>&, Extent time) const;
  void claim(Extent time, Extent band, float most);
  void claim_path(Index first, const std::vector<Extent>& bands);
  void excuse_skirts(Extent time, Extent band, float power);

  Canvas* canvas_;
  Extent time_{};  // it may have begun before the canvas
  double start_ = 0, stop_ = 0, variance_ = 0, travel_ = 0;
  std::vector<Lobe> lobes_;       // of like strength, with the strongest first
  std::vector<Extent> pieces_;    // every band that is its own, the lobes' included
  std::vector<double> energies_;  // [node]
};

}  // namespace multicoset
