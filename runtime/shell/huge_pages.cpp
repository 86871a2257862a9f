// Large state spaces are read at random, and so lose much time to page faults and to the translation of
// addresses. The command asks for huge pages under its large blocks. The library leaves that choice to its
// host.
#include <malloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>

// The largest blocks go back to the system when freed, so that holes in the heap do not add to the peak.
[[maybe_unused]] const bool is_tuned =
    mallopt(M_MMAP_THRESHOLD, 16 << 20) + mallopt(M_TRIM_THRESHOLD, 32 << 20) == 2;

void* operator new(std::size_t size) {
  constexpr std::size_t large = 4 << 20;
  constexpr std::size_t page = 4096;
  auto* block = static_cast<char*>(std::malloc(size > 0 ? size : 1));
  if (!block) throw std::bad_alloc();
  if (size >= large)
    madvise(block + (page - reinterpret_cast<std::uintptr_t>(block) % page), size - page, MADV_HUGEPAGE);
  return block;
}

void* operator new(std::size_t size, const std::nothrow_t& /*quietly*/) noexcept {
  return std::malloc(size > 0 ? size : 1);
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
