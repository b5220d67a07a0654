// Threads and cancellation. Threads live for one call only, so fork() never finds a stale pool.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "kernels/kernels.hpp"

namespace multicoset {

struct Cancelled {};

// Lets a long computation notice that its caller wants it to stop.
class Cancellation {
 public:
  // `requested` runs only on the constructing thread, a few times a second.
  explicit Cancellation(std::function<bool()> requested);

  // Throws Cancelled once a stop was requested. Cheap enough to call for every block.
  void check() {
    if (poll()) throw Cancelled{};
  }
  bool poll();
  void cancel() { cancelled_ = true; }

 private:
  std::function<bool()> requested_;
  std::thread::id owner_;
  std::chrono::steady_clock::time_point next_poll_;
  std::atomic<bool> cancelled_{false};
};

// Hands out the task numbers 0..count-1, each to one thread.
class TaskQueue {
 public:
  explicit TaskQueue(Index count) : count_(count) {}
  bool pop(Index& task) { return (task = next_++) < count_; }

 private:
  const Index count_;
  std::atomic<Index> next_{0};
};

// Runs `worker` on up to `workers` threads, the calling one included, until the tasks are done.
// `work`, in multiply-adds, keeps small jobs on one thread. Rethrows the first exception.
void run_tasks(Index tasks, int workers, double work, Cancellation& cancellation,
               const std::function<void(TaskQueue&)>& worker);

}  // namespace multicoset
