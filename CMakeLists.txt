cmake_minimum_required(VERSION 3.21)
project(slowfold LANGUAGES C)

option(SLOWFOLD_WERROR "Treat warnings in csrc as errors" OFF)
option(SLOWFOLD_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

# At link time these can turn on flush-to-zero for the whole process.
if("${CMAKE_C_FLAGS} ${CMAKE_MODULE_LINKER_FLAGS}" MATCHES "-ffast-math|-Ofast|-funsafe-math|-fassociative-math")
  message(FATAL_ERROR "slowfold needs IEEE arithmetic: remove ${CMAKE_MATCH_0} from CFLAGS and LDFLAGS")
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
include(UseCython)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Error-free transforms need each operation rounded as written.
add_compile_options(-ffp-contract=off -fno-math-errno)
if(SLOWFOLD_SANITIZE)
  add_compile_options(-g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

set(variants baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  list(APPEND variants avx2 avx512)
  set_source_files_properties(csrc/dispatch.c PROPERTIES COMPILE_DEFINITIONS SLOWFOLD_X86_VARIANTS)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq)
# gcc's last scheduling pass would gather the kernels' prefetches into one burst.
set(tuning $<$<C_COMPILER_ID:GNU>:-fno-schedule-insns2>)
set(warnings -Wall -Wextra -Wshadow -Wpedantic $<$<BOOL:${SLOWFOLD_WERROR}>:-Werror>)

add_library(slowfold_kernels STATIC csrc/dispatch.c)
target_compile_options(slowfold_kernels PRIVATE ${warnings})
foreach(variant IN LISTS variants)
  add_library(${variant} OBJECT csrc/kernels.c)
  target_compile_definitions(${variant} PRIVATE VARIANT=${variant})
  target_compile_options(${variant} PRIVATE ${${variant}_flags} ${tuning} ${warnings})
  target_sources(slowfold_kernels PRIVATE $<TARGET_OBJECTS:${variant}>)
endforeach()

file(GLOB extensions CONFIGURE_DEPENDS src/slowfold/_core/*.pyx)
foreach(source IN LISTS extensions)
  cmake_path(GET source STEM name)
  cython_transpile(${source} LANGUAGE C OUTPUT_VARIABLE generated CYTHON_ARGS -3)
  python_add_library(${name} MODULE ${generated} WITH_SOABI)
  target_include_directories(${name} PRIVATE csrc)
  install(TARGETS ${name} DESTINATION slowfold/_core)
endforeach()
target_link_libraries(kernels PRIVATE slowfold_kernels m)
