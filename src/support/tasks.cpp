#include "support/tasks.h"

#include <algorithm>
#include <chrono>
#include <future>
#include <system_error>
#include <vector>

#include "support/failures.h"

namespace vcbart {

void run_tasks(std::size_t count, const Workers& workers, const Task& task) {
  StopSignal stop;
  std::atomic<std::size_t> next{0};
  const auto work = [&] {
    try {
      for (std::size_t index = next++; index < count && !stop.raised(); index = next++) {
        task(index, stop);
      }
    } catch (const StopSignal::Stopped&) {
      return;  // Whoever raised the signal reports why.
    } catch (...) {
      stop.raise();
      throw;
    }
  };

  std::vector<std::future<void>> running;  // Their destructors join the threads.
  try {
    const auto threads = std::min(count, static_cast<std::size_t>(std::max(workers.threads, 1)));
    running.reserve(threads);
    try {
      while (running.size() < threads) running.push_back(std::async(std::launch::async, work));
    } catch (const std::system_error&) {
      if (running.empty()) throw NoThread();  // Otherwise those that did start do all the tasks.
    }
    for (std::future<void>& thread : running) {
      while (thread.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
        workers.poll();
      }
      thread.get();
    }
  } catch (...) {
    stop.raise();
    throw;
  }
}

void run_ranges(std::size_t count, std::size_t length, const Workers& workers,
                const RangeTask& task) {
  run_tasks((count + length - 1) / length, workers, [&](std::size_t index, const StopSignal& stop) {
    task(index * length, std::min((index + 1) * length, count), stop);
  });
}

}  // namespace vcbart
