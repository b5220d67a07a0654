cmake_minimum_required(VERSION 3.18...4.0)
project(multicoset LANGUAGES CXX)

option(MULTICOSET_WERROR "Treat compiler warnings as errors" OFF)
set(MULTICOSET_SANITIZE "" CACHE STRING "Value of -fsanitize=, such as address,undefined")

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "multicoset's kernels use the GCC/Clang vector extensions: "
                      "build with GCC 12 or Clang 14, or newer. On Windows, set CMAKE_GENERATOR=Ninja "
                      "and CXX to MinGW's g++ or clang++.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation could move one target's instructions into baseline code.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Threads REQUIRED)
if(CMAKE_CROSSCOMPILING)
  set(PYBIND11_USE_CROSSCOMPILING ON)
  find_package(Python REQUIRED COMPONENTS Development.Module)
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(pybind11 CONFIG REQUIRED)

include_directories(src/cpp)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${MULTICOSET_WERROR}>:-Werror>)
if(MULTICOSET_SANITIZE)
  add_compile_options(-fsanitize=${MULTICOSET_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${MULTICOSET_SANITIZE})
endif()

if(MINGW)
  # Python finds no DLL of MinGW's, so the module carries its own runtime.
  add_link_options(-static-libgcc -static-libstdc++)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    add_link_options(-static)
    # GCC cannot align Windows' stack for AVX (its bug 54412), so no move may assume that.
    add_compile_options(-Wa,-mbig-obj -Wa,-muse-unaligned-vector-move)
  endif()
endif()

set(bindings
  src/cpp/bindings/adaptive.cpp
  src/cpp/bindings/band_filter.cpp
  src/cpp/bindings/likelihood.cpp
  src/cpp/bindings/module.cpp
  src/cpp/bindings/nnls.cpp
  src/cpp/bindings/patterns.cpp
  src/cpp/bindings/samples.cpp
  src/cpp/bindings/spectral.cpp
  src/cpp/bindings/statistics.cpp
  src/cpp/bindings/tiles.cpp
  src/cpp/bindings/states.cpp
  src/cpp/bindings/survey.cpp)
pybind11_add_module(_core ${bindings}
  src/cpp/adaptive/adaptive.cpp
  src/cpp/adaptive/bins.cpp
  src/cpp/adaptive/chain.cpp
  src/cpp/kernels/dispatch.cpp
  src/cpp/likelihood/cholesky.cpp
  src/cpp/likelihood/constrained_step.cpp
  src/cpp/likelihood/likelihood.cpp
  src/cpp/likelihood/line_search.cpp
  src/cpp/likelihood/matrix.cpp
  src/cpp/likelihood/pinned_system.cpp
  src/cpp/likelihood/scoring.cpp
  src/cpp/likelihood/steering.cpp
  src/cpp/likelihood/tridiagonal.cpp
  src/cpp/nnls/dense.cpp
  src/cpp/nnls/gram.cpp
  src/cpp/nnls/occupancy.cpp
  src/cpp/parallel.cpp
  src/cpp/patterns/search.cpp
  src/cpp/spectral/band_filter.cpp
  src/cpp/spectral/block_filter.cpp
  src/cpp/spectral/covariance.cpp
  src/cpp/spectral/delay.cpp
  src/cpp/spectral/fft_tables.cpp
  src/cpp/spectral/filter_bank.cpp
  src/cpp/spectral/frames.cpp
  src/cpp/spectral/ideal_delay.cpp
  src/cpp/spectral/levels.cpp
  src/cpp/spectral/resample.cpp
  src/cpp/spectral/sample_reader.cpp
  src/cpp/spectral/segments.cpp
  src/cpp/spectral/zoom_bank.cpp
  src/cpp/spectral/zoom_covariance.cpp
  src/cpp/statistics/least_squares.cpp
  src/cpp/statistics/likelihood_errors.cpp
  src/cpp/statistics/noise_floor.cpp
  src/cpp/statistics/quadratic_form.cpp
  src/cpp/tiles/bands.cpp
  src/cpp/tiles/bin_groups.cpp
  src/cpp/tiles/block_beams.cpp
  src/cpp/tiles/block_fit.cpp
  src/cpp/tiles/cell_batch.cpp
  src/cpp/tiles/cells.cpp
  src/cpp/tiles/fit.cpp
  src/cpp/tiles/floor.cpp
  src/cpp/tiles/frame_solver.cpp
  src/cpp/tiles/history.cpp
  src/cpp/tiles/history_part.cpp
  src/cpp/tiles/impulses.cpp
  src/cpp/tiles/layout.cpp
  src/cpp/tiles/learner.cpp
  src/cpp/tiles/sample_factor.cpp
  src/cpp/tiles/screen.cpp
  src/cpp/tiles/segment_solver.cpp
  src/cpp/tiles/solver.cpp
  src/cpp/tiles/sparsity.cpp
  src/cpp/tiles/synthesiser.cpp
  src/cpp/tiles/tracks.cpp
  src/cpp/states/clustering.cpp
  src/cpp/states/signature.cpp
  src/cpp/states/splitting.cpp
  src/cpp/transmissions/cutter.cpp
  src/cpp/transmissions/detector.cpp
  src/cpp/transmissions/extent.cpp
  src/cpp/transmissions/handover.cpp
  src/cpp/transmissions/impulses.cpp
  src/cpp/transmissions/joins.cpp
  src/cpp/transmissions/kinship.cpp
  src/cpp/transmissions/layers.cpp
  src/cpp/transmissions/lines.cpp
  src/cpp/transmissions/measure.cpp
  src/cpp/transmissions/page.cpp
  src/cpp/transmissions/parts.cpp
  src/cpp/transmissions/region.cpp
  src/cpp/transmissions/runs.cpp
  src/cpp/transmissions/slice.cpp
  src/cpp/transmissions/splatter.cpp
  src/cpp/transmissions/strips.cpp
  src/cpp/transmissions/sweeps.cpp
  src/cpp/transmissions/waveforms.cpp)
# Most of a binding's compile time goes to pybind11's headers, so they are compiled together.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
target_link_libraries(_core PRIVATE Threads::Threads)

add_executable(bench_cholesky EXCLUDE_FROM_ALL bench/cholesky.cpp src/cpp/kernels/dispatch.cpp
  src/cpp/likelihood/cholesky.cpp src/cpp/likelihood/matrix.cpp src/cpp/parallel.cpp)
target_link_libraries(bench_cholesky PRIVATE Threads::Threads)

# Compiles the one kernel source for an instruction set, into a namespace of that name.
function(add_kernel_target name)
  add_library(kernels_${name} OBJECT src/cpp/kernels/target.cpp)
  target_compile_definitions(kernels_${name} PRIVATE MULTICOSET_TARGET=${name})
  target_compile_options(kernels_${name} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_link_libraries(_core PRIVATE kernels_${name})
  target_link_libraries(bench_cholesky PRIVATE kernels_${name})
endfunction()

add_kernel_target(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" MULTICOSET_X86_64)
if(MULTICOSET_X86_64)
  add_kernel_target(avx2 -mavx2 -mfma)
  add_kernel_target(avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma
                    -mprefer-vector-width=512)
endif()

install(TARGETS _core DESTINATION multicoset)
