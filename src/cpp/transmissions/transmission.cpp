#include "transmissions/transmission.hpp"

#include <cmath>
#include <numeric>
#include <tuple>

namespace multicoset {

namespace {

// The share of its energy that a transmission's band holds, as ITU-R SM.328 defines bandwidth.
constexpr double kOccupiedShare = 0.99;
// A piece within this factor, 13 dB, of the strongest lobe may be a transmitter that shares a
// clock. It joins only across a gap of at most so many times the wider one's width.
constexpr float kComparable = 20;
constexpr Index kNearWidths = 8;
// Up to this many frames long, such pieces must start and stop within this share of a frame.
constexpr Index kBriefFrames = 8;
constexpr double kTimingShare = 0.4;
// Within a transmission's own time and band, anything under this many times its level is its own.
constexpr float kFragment = 8;
// A band is on if it has this share of its level, or stands this many standard errors above zero.
constexpr float kOnShare = 0.25f, kOnScore = 3;
// So many frames before and after a transmission show whether a band is off there.
constexpr Index kOutsideFrames = 3;
// Switching a power P on spreads P / (10 d^2) to a tile d frequencies away, at the most. What the
// solver lets through to the other tiles of the frame is at least 50 dB down.
constexpr float kClick = 0.1f, kLeak = 1e-5f;
// What rises this far, 15 dB, above a transmission that goes on is another one.
constexpr float kOverriding = 30;

}  // namespace

Transmission::Transmission(Canvas& canvas) : canvas_(&canvas), energies_(canvas.nodes().stop) {}

Transmission::Transmission(Canvas& canvas, const Box& box) : Transmission(canvas) {
  lobes_ = {box.lobe}, pieces_ = {box.lobe.band};
  std::tie(start_, stop_) = times_of(lobes_, time_ = box.time);
  claim(time_.widened(1), box.lobe.band, INFINITY);
}

Transmission::Transmission(Canvas& canvas, const Track& track) : Transmission(canvas) {
  time_ = track.time, start_ = canvas.edge(time_.first);
  lobes_ = {{track.bands.front(), track.level}};
  claim_path(time_.first, track.bands);
}

Transmission::Transmission(Canvas& canvas, const Background::Fall& fall, double stop)
    : Transmission(canvas) {
  time_ = {-1, canvas.frames().stop}, start_ = fall.since, stop_ = stop;
  for (Index i = 0; i < fall.band.size(); ++i) {
    energies_[fall.band.first + i] = fall.levels[i] * (stop_ - start_);
  }
  const float total = std::accumulate(fall.levels.begin(), fall.levels.end(), 0.0f);
  lobes_ = {{fall.band, total / float(fall.band.size())}}, pieces_ = {fall.band};
}

// A frame at the edge is on for the share of the inner frames' power that it has.
std::pair<double, double> Transmission::times_of(const std::vector<Lobe>& lobes,
                                                 Extent time) const {
  const Canvas& canvas = *canvas_;
  const Extent around = time.widened(1).within(canvas.frames());
  const auto power = [&](Index frame) {
    float sum = 0;
    for (const Lobe& lobe : lobes) {
      sum += canvas.measure({frame, frame + 1}, lobe.band, lobe.level).excess *
             float(lobe.band.size());
    }
    return sum;
  };
  const auto time_on = [&](Extent frames, float level) {
    double sum = 0;
    frames = frames.within(around);
    for (Index frame = frames.first; frame < frames.stop; ++frame) {
      sum += canvas.duration(frame) * std::clamp(power(frame) / level, 0.0f, 1.0f);
    }
    return sum;
  };
  const auto level_in = [&](Extent frames) {
    float sum = 0;
    for (Index frame = frames.first; frame < frames.stop; ++frame) sum += power(frame);
    return std::max(sum / float(frames.size()), 1e-35f);
  };
  const Extent inner = time.widened(-1);
  if (inner.size()) {
    const Index most = std::min<Index>(inner.size(), 8);
    const float opening = level_in({inner.first, inner.first + most});
    const float closing = level_in({inner.stop - most, inner.stop});
    return {canvas.edge(inner.first) - time_on({around.first, inner.first}, opening),
            canvas.edge(inner.stop) + time_on({inner.stop, around.stop}, closing)};
  }
  // With no frame that is surely full, the strongest is taken to be.
  const Index peak = power(time.first) >= power(time.stop - 1) ? time.first : time.stop - 1;
  const float level = level_in({peak, peak + 1});
  return {canvas.edge(peak) - time_on({around.first, peak}, level),
          canvas.edge(peak + 1) + time_on({peak + 1, around.stop}, level)};
}

// Takes a band and its skirts. A skirt is what a frequency holds beyond what it does just before
// and after, for as far as that stays clear of the noise.
void Transmission::claim(Extent time, Extent band, float most) {
  Canvas& canvas = *canvas_;
  time = time.within(canvas.frames());
  if (!time.size()) return;
  const Extent before{time.first - kOutsideFrames, time.first};
  const Extent after{time.stop, time.stop + kOutsideFrames};
  const auto skirt = [&](Index node, float inner) {
    const Extent column{node, node + 1};
    const Measure own = canvas.measure(time, column, inner);
    const float outside =
        std::max(canvas.measure(before, column).excess, canvas.measure(after, column).excess);
    const bool is_own =
        own.excess > 2 * outside ||
        canvas.measure(before, column).score() + canvas.measure(after, column).score() < kOnScore;
    return own.score() > 2 && is_own && own.excess < 2 * inner ? own.excess : 0;
  };
  const float level = canvas.measure(time, band, lobes_[0].level).excess;
  for (float inner = level; band.first > 0 && (inner = skirt(band.first - 1, inner)) > 0;)
    --band.first;
  for (float inner = level;
       band.stop < canvas.nodes().stop && (inner = skirt(band.stop, inner)) > 0;)
    ++band.stop;

  float strongest = 0;
  for (Index frame = time.first; frame < time.stop; ++frame) {
    const float *const excess = canvas.excess(frame), *const null = canvas.null(frame);
    const float* const slack = canvas.slack(frame);
    const double duration = canvas.duration(frame);
    double squares = 0;
    float power = 0;
    for (Index node = band.first; node < band.stop; ++node) {
      const float own = excess[node] > most ? 0 : excess[node];
      const double beam = own + null[node] - slack[node];
      energies_[node] += duration * own, power += own, squares += beam * beam;
    }
    variance_ += duration * duration * squares / canvas.looks(frame) * double(band.size()) /
                 independent_nodes(band.size());
    strongest = std::max(strongest, power);
    canvas.take(frame, band, most);
  }
  excuse_skirts(time, band, strongest);
}

void Transmission::excuse_skirts(Extent time, Extent band, float power) {
  const float width = float(band.size());
  std::vector<float> shape(canvas_->nodes().stop);
  for (int node = 0; node < int(shape.size()); ++node) {
    const float distance =
        std::max(std::abs(float(node) - float(band.first + band.stop - 1) / 2) - width / 2, 0.5f);
    shape[node] = kClick / (distance * (distance + width)) + kLeak / width;
  }
  // A frame in which a wide signal switches fits no spectrum, and may show it anywhere.
  const float share = width / float(shape.size());
  std::vector<float> at_edges = shape;
  for (float& value : at_edges) value += share * share / width;
  for (Index frame = time.first; frame < time.stop; ++frame) {
    const bool is_edge = frame < time.first + 2 || frame >= time.stop - 2;
    is_edge ? canvas_->excuse(frame, at_edges.data(), power)
            : canvas_->excuse(frame, shape.data(), power / 10);
  }
}

void Transmission::claim_path(Index first, const std::vector<Extent>& bands) {
  time_.stop = first + Index(bands.size()), stop_ = canvas_->edge(time_.stop);
  for (Index frame = first; frame < time_.stop; ++frame) {
    const Extent band = bands[frame - first];
    travel_ += double(band.first - lobes_[0].band.first);
    lobes_[0].band = band;
    claim({frame, frame + 1}, band.widened(2).within(canvas_->nodes()),
          kOverriding * lobes_[0].level);
  }
  // Its last power spills into the frames at either end.
  if (bands.empty()) return;
  if (first == time_.first && first > 0)
    canvas_->take(first - 1, bands.front().widened(bands.front().size()), lobes_[0].level);
  if (time_.stop < canvas_->frames().stop)
    canvas_->take(time_.stop, bands.back().widened(bands.back().size()), lobes_[0].level);
}

// The level of a barely visible piece is that of its luckiest tiles, so any sign of it will do.
// What is hidden under another signal may well be on too.
bool Transmission::is_on(Lobe lobe, Extent time) const {
  const Measure found = canvas_->measure(time, lobe.band, lobe.level);
  return found.excess > kOnShare * lobe.level || found.evidence(lobe.level) > -1 ||
         (lobe.level < found.null / kOnShare && found.score() > kOnScore);
}

bool Transmission::is_off_around(Lobe lobe, Extent time) const {
  const Extent edges = time.widened(1);
  for (const Extent side : {Extent{edges.first - kOutsideFrames, edges.first},
                            Extent{edges.stop, edges.stop + kOutsideFrames}}) {
    const Measure found = canvas_->measure(side, lobe.band, lobe.level);
    if (found.excess > lobe.level / 2 && found.score() > kOnScore) return false;
  }
  return true;
}

bool Transmission::surrounds(const Box& box) const {
  Extent hull = lobes_[0].band;
  for (const Lobe& lobe : lobes_) hull = hull.hull(lobe.band);
  const auto holds = [](Extent outer, Extent inner) {
    return inner.within(outer).size() == inner.size();
  };
  return !travel_ && holds(time_.widened(1), box.time) && holds(hull.widened(2), box.lobe.band) &&
         box.lobe.level < kFragment * lobes_[0].level;
}

bool Transmission::absorb(const Transmission& other) {
  if (other.travel_ || !surrounds({other.time_, other.lobes_[0]})) return false;
  for (Index node = 0; node < Index(energies_.size()); ++node)
    energies_[node] += other.energies_[node];
  variance_ += other.variance_;
  return true;
}

bool Transmission::join(const Box& box) {
  const Extent mine = time_.within(canvas_->frames());
  if (travel_ || box.time.gap(mine) >= 0) return false;
  const Lobe core = lobes_[0];
  const float ratio =
      core.level * float(core.band.size()) / (box.lobe.level * float(box.lobe.band.size()));
  const bool is_comparable = ratio < kComparable;
  const auto is_near = [&](Lobe lobe) {
    return lobe.band.gap(box.lobe.band) <=
           kNearWidths * std::max(lobe.band.size(), box.lobe.band.size());
  };
  if (is_comparable && std::none_of(lobes_.begin(), lobes_.end(), is_near)) return false;

  // Brief ones are often in the same frames by chance, so they must agree more closely.
  if (is_comparable && mine.hull(box.time).size() <= kBriefFrames &&
      box.lobe.band.gap(core.band) != 0) {
    const auto [start, stop] = times_of({box.lobe}, box.time);
    const double tolerance = kTimingShare * canvas_->duration(mine.first);
    if (std::max(std::abs(start - start_), std::abs(stop - stop_)) > tolerance && !surrounds(box))
      return false;
  }

  // Pieces of like strength may both be fragments, as the tones of slow FSK are.
  std::vector<Lobe> lobes = lobes_;
  if (is_comparable) lobes.push_back(box.lobe);
  const Extent whole =
      is_comparable ? lengthened(*canvas_, mine.hull(box.time), lobes, true) : mine;
  // Each must be on for what it lacks of that time, give or take the frames at the edges.
  const auto fills = [&](Lobe lobe, Extent own) {
    const Extent early{whole.first + 1, own.first - 1}, late{own.stop + 1, whole.stop - 1};
    return (!early.size() || is_on(lobe, early)) && (!late.size() || is_on(lobe, late));
  };
  const bool is_along =
      fills(box.lobe, box.time) && fills(core, mine) && is_off_around(box.lobe, whole);
  if (!is_along) {
    if (!surrounds(box)) return false;
    claim(box.time.widened(1), box.lobe.band, INFINITY);
    return true;
  }

  if (whole.first < mine.first - 1) start_ = canvas_->edge(time_.first = whole.first);
  if (whole.stop > mine.stop + 1) stop_ = canvas_->edge(time_.stop = whole.stop);
  for (const Extent band : pieces_) {
    claim({time_.first - 1, mine.first - 1}, band, INFINITY);
    claim({mine.stop + 1, time_.stop + 1}, band, INFINITY);
  }
  lobes_ = std::move(lobes);
  pieces_.push_back(box.lobe.band);
  claim(time_.hull(box.time).widened(1), box.lobe.band, INFINITY);
  return true;
}

void Transmission::resume() {
  const Index first = time_.stop;
  if (travel_) return claim_path(first, follow(*canvas_, first - 1, lobes_[0], 1));
  time_.stop = lengthened(*canvas_, time_, lobes_, false).stop;
  if (time_.stop > first) stop_ = times_of(lobes_, {first, time_.stop}).second;
  for (const Extent band : pieces_)
    claim({first, time_.stop + 1}, band, kOverriding * lobes_[0].level);
}

TransmissionRecord Transmission::record(const double* background) const {
  double total = 0, signed_total = 0;
  for (const double energy : energies_) total += std::max(energy, 0.0), signed_total += energy;
  const auto edge = [&](double share) {
    double left = share * total;
    for (Index node = 0; node < Index(energies_.size()); ++node) {
      if (energies_[node] > left) return double(node) - 0.5 + left / energies_[node];
      left -= std::max(energies_[node], 0.0);
    }
    return double(energies_.size()) - 0.5;
  };
  const double low = edge((1 - kOccupiedShare) / 2), high = edge((1 + kOccupiedShare) / 2);
  const Extent core = lobes_[0].band;
  const Extent band = Extent{Index(low + 0.5), Index(high + 1.5)}.within(canvas_->nodes());
  std::vector<double> under(background + band.first, background + band.stop);
  std::sort(under.begin(), under.end());
  const double noise = under.empty() ? 0 : under[under.size() / 2] * (high - low);
  return {start_,
          stop_,
          low,
          high,
          travel_ ? low : double(core.first) - 0.5,
          travel_ ? high : double(core.stop) - 0.5,
          signed_total,
          variance_,
          noise,
          travel_ / (stop_ - start_)};
}

}  // namespace multicoset
