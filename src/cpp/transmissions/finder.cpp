#include "transmissions/finder.hpp"

#include <cmath>

namespace multicoset {

namespace {

// Seeds among the last frames wait for the next epoch, which shows where their boxes end.
constexpr Index kWaitingFrames = 16;
// These frames are kept before them, to show what was on then.
constexpr Index kEarlierFrames = 8;

}  // namespace

TransmissionFinder::TransmissionFinder(Index nodes, float folding, double false_alarm)
    : false_alarm_(false_alarm), canvas_(nodes), background_(nodes, folding) {}

std::vector<TransmissionRecord> TransmissionFinder::add(const TileFrames& frames, bool is_last,
                                                        Cancellation& cancellation) {
  const Index known = canvas_.frames().stop;
  // What falls over a break in the record has ended with the capture before.
  std::list<Transmission> before_break;
  for (const Background::Fall& fall : background_.update(frames)) {
    (known ? open_ : before_break).emplace_back(canvas_, fall, frames.edges[0]);
  }
  canvas_.append(frames, background_.level(), background_.allowance());
  for (Transmission& transmission : open_) {
    if (transmission.time().stop >= known) transmission.resume();
  }

  // Epoch k has 1 / (k (k + 1)) of the false alarms, which adds up to 1.
  ++epochs_;
  const Index count = canvas_.frames().stop, searched = is_last ? count : count - kWaitingFrames;
  if (searched > 0) {
    const SeedFinder seeds(canvas_, searched, false_alarm_ / (epochs_ * (epochs_ + 1)));
    peel(seeds, true, cancellation);
    peel(seeds, false, cancellation);
  }

  const Index dropped = is_last ? count : std::max<Index>(0, searched - kEarlierFrames);
  background_.absorb(canvas_, dropped);
  std::vector<double> quiet(canvas_.nodes().stop), errors(quiet.size());
  background_.report(quiet.data(), errors.data());
  // A measured mean can come out near zero, or under it.
  for (Index node = 0; node < Index(quiet.size()); ++node) {
    quiet[node] = std::max(quiet[node], double(background_.level()[node]) / 2);
  }
  std::vector<TransmissionRecord> ended;
  std::list<Transmission> going_on;
  open_.splice(open_.end(), before_break);
  for (Transmission& transmission : open_) {
    if (is_last || transmission.time().stop <= std::max<Index>(searched, 0)) {
      const TransmissionRecord record = transmission.record(quiet.data());
      if (record.energy > 0 && record.stop > record.start) ended.push_back(record);
    } else {
      transmission.shift(dropped);
      going_on.push_back(std::move(transmission));
    }
  }
  open_.swap(going_on);
  canvas_.drop_first(dropped);
  std::stable_sort(ended.begin(), ended.end(),
                   [](const auto& a, const auto& b) { return a.stop < b.stop; });
  return ended;
}

void TransmissionFinder::peel(const SeedFinder& finder, bool single_tiles,
                              Cancellation& cancellation) {
  // Each run of tiles gives one seed at a time, so what lay beside it shows in the next search.
  for (std::vector<Seed> seeds; !(seeds = finder.find(single_tiles)).empty();) {
    for (const Seed& seed : seeds) {
      cancellation.check();
      if (finder.holds(seed)) grow(seed);
      // Whatever became of its box, the seed itself is spent.
      for (Index frame = seed.time.first; finder.holds(seed) && frame < seed.time.stop; ++frame) {
        canvas_.take(frame, seed.band, INFINITY);
      }
    }
  }
}

void TransmissionFinder::grow(const Seed& seed) {
  if (seed.time.size() * seed.band.size() == 1) {
    const Track track = find_sweep(canvas_, seed.time.first, seed.band.first);
    if (!track.bands.empty()) return void(open_.emplace_back(canvas_, track));
  }
  const Box box = grow_box(canvas_, seed.time, seed.band);
  if (!(box.lobe.level > 0)) return;
  auto host =
      std::find_if(open_.begin(), open_.end(), [&](Transmission& one) { return one.join(box); });
  if (host == open_.end()) host = open_.emplace(host, canvas_, box);
  for (auto other = open_.begin(); other != open_.end();) {
    other = other != host && host->absorb(*other) ? open_.erase(other) : std::next(other);
  }
}

}  // namespace multicoset
