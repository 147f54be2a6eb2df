// Life under `ulimit -v`, which counts the addresses that are reserved and not the memory in use.
#pragma once

namespace vcbart {

// Under such a limit, grows the caller's stack now, since one that cannot grow later ends the
// process. And keeps the allocator from reserving most of the limit for threads. Otherwise, or
// without glibc, it does nothing.
void prepare_address_space();

}  // namespace vcbart
