cmake_minimum_required(VERSION 3.18...4.0)
project(multicoset LANGUAGES CXX)

option(MULTICOSET_WERROR "Treat compiler warnings as errors" OFF)
set(MULTICOSET_SANITIZE "" CACHE STRING "Value of -fsanitize=, such as address,undefined")

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "multicoset's kernels use the GCC/Clang vector extensions: "
                      "build with GCC 12 or Clang 14, or newer.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation could move one target's instructions into baseline code.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Threads REQUIRED)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

include_directories(src/cpp)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${MULTICOSET_WERROR}>:-Werror>)
if(MULTICOSET_SANITIZE)
  add_compile_options(-fsanitize=${MULTICOSET_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${MULTICOSET_SANITIZE})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "kernels/target.cpp$")
pybind11_add_module(_core ${sources})
target_link_libraries(_core PRIVATE Threads::Threads)

# Compiles the one kernel source for an instruction set, into a namespace of that name.
function(add_kernel_target name)
  add_library(kernels_${name} OBJECT src/cpp/kernels/target.cpp)
  target_compile_definitions(kernels_${name} PRIVATE MULTICOSET_TARGET=${name})
  target_compile_options(kernels_${name} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(_core PRIVATE kernels_${name})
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
