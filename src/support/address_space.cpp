#include "support/address_space.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#ifdef __GLIBC__
#include <alloca.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

namespace vcbart {
namespace {

constexpr std::size_t kMegabyte = std::size_t{1} << 20U;

// The bytes by which this thread's stack may still grow, or 0 if that is unknown.
std::size_t stack_room() {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return 0;
  void* lowest = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &lowest, &size);
  pthread_attr_destroy(&attributes);
  const std::size_t room = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) -
                           reinterpret_cast<std::uintptr_t>(lowest);
  return room <= size ? room : 0;
}

// A stack never gives back the addresses that it has reached.
void grow_stack() {
  const std::size_t bytes = std::min(stack_room() / 4 * 3, 8 * kMegabyte);
  void* const trial = mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (trial == MAP_FAILED) return;
  munmap(trial, bytes);
  *static_cast<volatile char*>(alloca(bytes)) = 0;
}

}  // namespace

void prepare_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return;
  grow_stack();
  // Each thread's arena reserves 64 MB for good. Threads that share one only wait a little.
  const rlim_t arenas = 1 + limit.rlim_cur / (2048 * kMegabyte);
  if (arenas < 64 && std::getenv("MALLOC_ARENA_MAX") == nullptr) {
    mallopt(M_ARENA_MAX, static_cast<int>(arenas));
  }
  // Under a tight limit, large blocks go back to the system when freed, so that they count as free.
  if (arenas <= 2) mallopt(M_MMAP_THRESHOLD, static_cast<int>(kMegabyte));
}

}  // namespace vcbart
#else
void vcbart::prepare_address_space() {}
#endif
