// Runs tasks on worker threads, while the calling thread watches for interrupts.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>

namespace vcbart {

class StopSignal {
 public:
  class Stopped : public std::exception {};

  void raise() { raised_ = true; }
  bool raised() const { return raised_.load(std::memory_order_relaxed); }
  // Long loops call this to leave their task.
  void check() const {
    if (raised()) throw Stopped();
  }

 private:
  std::atomic<bool> raised_{false};
};

struct Workers {
  int threads = 1;
  // Called on the calling thread, ten times a second. It may throw, to stop the work.
  std::function<void()> poll;
};

using Task = std::function<void(std::size_t index, const StopSignal& stop)>;

// Runs task(0), ..., task(count - 1). The first exception stops the rest, and is thrown again once
// all threads have been joined.
void run_tasks(std::size_t count, const Workers& workers, const Task& task);

using RangeTask = std::function<void(std::size_t first, std::size_t end, const StopSignal& stop)>;

// The same, with one task for each `length` of the items from 0 up to `count`.
void run_ranges(std::size_t count, std::size_t length, const Workers& workers,
                const RangeTask& task);

}  // namespace vcbart
