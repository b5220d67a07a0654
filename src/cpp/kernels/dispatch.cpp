#include "kernels/dispatch.hpp"

#include <atomic>
#include <stdexcept>

namespace multicoset {

namespace {

std::atomic<const Kernels*> selected{nullptr};

std::vector<const Kernels*> detect_targets() {
  std::vector<const Kernels*> targets{&baseline::kKernels};
#if defined(__x86_64__)
  // These built-ins also check that the operating system saves the wide registers.
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return targets;
  targets.push_back(&avx2::kKernels);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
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
