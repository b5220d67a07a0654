#include "parallel.hpp"

#include <algorithm>
#include <cfenv>
#include <exception>
#include <future>
#include <system_error>
#include <vector>

#include "tuning.hpp"

namespace multicoset {

namespace {
constexpr std::chrono::milliseconds kPollInterval{tuning::kPollMilliseconds};
}

Cancellation::Cancellation(std::function<bool()> requested)
    : requested_(std::move(requested)),
      owner_(std::this_thread::get_id()),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval) {}

bool Cancellation::poll() {
  if (!cancelled_ && std::this_thread::get_id() == owner_) {
    const auto now = std::chrono::steady_clock::now();
    if (now >= next_poll_) {
      next_poll_ = now + kPollInterval;
      if (requested_()) cancel();
    }
  }
  return cancelled_;
}

void run_tasks(Index tasks, int workers, double work, Cancellation& cancellation,
               const std::function<void(TaskQueue&)>& worker) {
  TaskQueue queue(tasks);
  const auto threads = static_cast<std::size_t>(
      std::max(1.0, std::min({double(tasks), double(workers), work / tuning::kWorkPerThread})));
  if (threads == 1) return worker(queue);

  const auto guarded = [&]() -> std::exception_ptr {
    try {
      worker(queue);
    } catch (const Cancelled&) {
    } catch (...) {
      cancellation.cancel();
      return std::current_exception();
    }
    return nullptr;
  };
  // On Windows a new thread has a precision of its own, which would change the last bits.
  std::fenv_t environment;
  std::fegetenv(&environment);
  const auto help = [&] {
    std::fesetenv(&environment);
    return guarded();
  };
  std::vector<std::future<std::exception_ptr>> helpers;
  helpers.reserve(threads - 1);
  try {
    while (helpers.size() < threads - 1) helpers.push_back(std::async(std::launch::async, help));
  } catch (const std::system_error&) {
    // The system has no more threads to give; those that started share the work.
  }
  std::exception_ptr failure = guarded();
  for (auto& helper : helpers) {
    while (helper.wait_for(kPollInterval) != std::future_status::ready) cancellation.poll();
    if (const auto error = helper.get(); !failure) failure = error;
  }
  if (failure) std::rethrow_exception(failure);
  cancellation.check();
}

}  // namespace multicoset
