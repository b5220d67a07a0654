#include "patterns/search.hpp"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <random>

namespace multicoset {

namespace {

// The Metropolis rule: a move that raises the cost by c has the probability kUphillOdds^-c.
constexpr std::uint64_t kUphillOdds = 7;

// The offsets placed so far, and what one more pair at each lag would cost.
class LagTally {
 public:
  explicit LagTally(const SearchGoal& goal)
      : goal_(goal), counts_(goal.period), marginal_(2 * goal.period), scores_(goal.period) {
    for (int lag = 1; 2 * lag <= goal.period; ++lag) {
      cost_ += penalty(lag, 0);
      count(lag, 0);
    }
  }

  const std::vector<int>& offsets() const { return offsets_; }
  std::int64_t cost() const { return cost_; }

  void add(int offset) {
    for (const int other : offsets_) count(distance(offset, other), +1);
    offsets_.push_back(offset);
  }

  int remove(std::size_t position) {
    const int offset = offsets_[position];
    offsets_[position] = offsets_.back();
    offsets_.pop_back();
    for (const int other : offsets_) count(distance(offset, other), -1);
    return offset;
  }

  // The cheapest free place other than `avoided`, scanning from `start`; -1 if there is none.
  // Scores treat a place's lags as distinct, which they nearly always are.
  int cheapest_place(int avoided, int start) {
    const int period = goal_.period;
    Score* const scores = scores_.data();
    std::fill_n(scores, period, 0);
    for (const int offset : offsets_) {
      const Score* marginal = &marginal_[period - offset];
      for (int place = 0; place < period; ++place) scores[place] += marginal[place];
    }
    for (const int offset : offsets_) {
      for (int gap = 1 - goal_.spacing; gap < goal_.spacing; ++gap) {
        scores[(offset + gap + period) % period] = kTaken;
      }
    }
    scores[avoided] = kTaken;
    Score lowest = kTaken;
    for (int place = 0; place < period; ++place) lowest = std::min(lowest, scores[place]);
    if (lowest == kTaken) return -1;
    const Score* found = std::find(scores + start, scores + period, lowest);
    if (found == scores + period) found = std::find(scores, scores + start, lowest);
    return int(found - scores);
  }

 private:
  using Score = std::int16_t;
  static constexpr Score kTaken = std::numeric_limits<Score>::max();

  int distance(int a, int b) const {
    const int gap = std::abs(a - b);
    return std::min(gap, goal_.period - gap);
  }

  int penalty(int lag, int occurrences) const {
    if (lag > goal_.longest_lag) return 0;
    return std::max({0, goal_.least - occurrences, occurrences - goal_.most});
  }

  void count(int lag, int pairs) {
    // Half the period is its own negative, so one pair gives it twice.
    const int period = goal_.period, per_pair = 2 * lag == period ? 2 : 1;
    int& occurrences = counts_[lag];
    cost_ -= penalty(lag, occurrences);
    occurrences += pairs * per_pair;
    const int now = penalty(lag, occurrences);
    cost_ += now;
    marginal_[lag] = marginal_[period - lag] = marginal_[period + lag] =
        marginal_[2 * period - lag] = Score(penalty(lag, occurrences + per_pair) - now);
  }

  SearchGoal goal_;
  std::vector<int> offsets_, counts_;
  std::vector<Score> marginal_;  // two periods long, so that a cyclic shift is a plain run
  std::vector<Score> scores_;
  std::int64_t cost_ = 0;
};

}  // namespace

SearchResult search_pattern(const SearchGoal& goal, std::vector<int> start, std::int64_t moves,
                            std::uint64_t seed, Cancellation& cancellation) {
  std::mt19937_64 random(seed);
  LagTally tally(goal);
  for (const int offset : start) tally.add(offset);
  SearchResult best{tally.offsets(), tally.cost()};
  for (std::int64_t move = 0; move < moves && best.cost > 0; ++move) {
    if (move % 16 == 0) cancellation.check();
    const std::int64_t before = tally.cost();
    const int from = tally.remove(random() % start.size());
    const int to = tally.cheapest_place(from, int(random() % goal.period));
    tally.add(to < 0 ? from : to);
    std::int64_t uphill = tally.cost() - before;
    while (uphill > 0 && random() % kUphillOdds == 0) --uphill;
    if (uphill > 0) {
      tally.remove(start.size() - 1);
      tally.add(from);
    } else if (tally.cost() < best.cost) {
      best = {tally.offsets(), tally.cost()};
    }
  }
  return best;
}

}  // namespace multicoset
