#include <string>
#include <vector>

#include "bindings/bindings.hpp"
#include "kernels/dispatch.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace multicoset;
  module.doc() = "multicoset's compiled core. Private: see _core.pyi.";

  module.def("supported_targets", [] {
    std::vector<std::string> names;
    for (const Kernels* target : supported_targets()) names.emplace_back(target->name);
    return names;
  });
  module.def("active_target", [] { return active_target().name; });
  module.def("select_target", select_target);

  bindings::bind_likelihood(module);
  bindings::bind_adaptive(module);
  bindings::bind_band_filter(module);
  bindings::bind_nnls(module);
  bindings::bind_patterns(module);
  bindings::bind_spectral(module);
  bindings::bind_statistics(module);
  bindings::bind_tiles(module);
  bindings::bind_states(module);
  bindings::bind_survey(module);
}
