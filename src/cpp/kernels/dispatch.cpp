#include "kernels/dispatch.hpp"

#include <atomic>
#include <stdexcept>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace multicoset {

namespace {

std::atomic<const Kernels*> selected{nullptr};

std::vector<const Kernels*> detect_targets() {
  std::vector<const Kernels*> targets{&baseline::kKernels};
#if defined(__x86_64__)
  // Asked of the CPU itself, since __builtin_cpu_supports needs a runtime that Windows may lack.
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, basic, extended, d, saved;
  if (!__get_cpuid(1, &a, &extended, &basic, &d) || !has(basic, bit_OSXSAVE | bit_AVX | bit_FMA) ||
      !__get_cpuid_count(7, 0, &a, &extended, &basic, &d)) {
    return targets;
  }
  // The operating system must also save the wide registers.
  constexpr unsigned kAvxRegisters = 0x06, kAvx512Registers = 0xe6;
  __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!has(saved, kAvxRegisters) || !has(extended, bit_AVX2)) return targets;
  targets.push_back(&avx2::kKernels);
  if (has(saved, kAvx512Registers) &&
      has(extended, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL)) {
    targets.push_back(&avx512::kKernels);
  }
#endif
  return targets;
}

}  // namespace

const std::vector<const Kernels*>& supported_targets() {
  static const std::vector<const Kernels*> targets = detect_targets();
  return targets;
}

const Kernels& active_target() {
  const Kernels* target = selected;
  return target ? *target : *supported_targets().back();
}

void select_target(const std::string& name) {
  std::string names;
  for (const Kernels* target : supported_targets()) {
    if (name == target->name) {
      selected = target;
      return;
    }
    names += (names.empty() ? "" : ", ") + std::string(target->name);
  }
  throw std::invalid_argument("this CPU has no target '" + name + "'; choose from " + names);
}

}  // namespace multicoset
