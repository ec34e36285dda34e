cmake_minimum_required(VERSION 3.21)
project(slowfold LANGUAGES C)

option(SLOWFOLD_WERROR "Treat warnings in csrc as errors" OFF)
option(SLOWFOLD_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

# At link time these can turn on flush-to-zero for the whole process.
if("${CMAKE_C_FLAGS} ${CMAKE_MODULE_LINKER_FLAGS}" MATCHES "-ffast-math|-Ofast|-funsafe-math|-fassociative-math")
  message(FATAL_ERROR "slowfold needs IEEE arithmetic: remove ${CMAKE_MATCH_0} from CFLAGS and LDFLAGS")
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Cython MODULE REQUIRED)
include(CheckCCompilerFlag)
include(CheckSymbolExists)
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
check_symbol_exists(__x86_64__ "stddef.h" SLOWFOLD_TARGET_IS_X86_64)
if(SLOWFOLD_TARGET_IS_X86_64)
  list(APPEND variants avx2 avx512)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq)
# For AVX2, gcc would copy a ball with `rep movs`, which slows the kernels by up to a tenth.
check_c_compiler_flag(-mmove-max=256 SLOWFOLD_HAS_MOVE_MAX)
if(SLOWFOLD_HAS_MOVE_MAX)
  list(APPEND avx2_flags -mmove-max=256 -mstore-max=256)
endif()
set(warnings -Wall -Wextra -Wshadow -Wpedantic $<$<BOOL:${SLOWFOLD_WERROR}>:-Werror>)
include_directories(csrc)
# No module has mutable state but the choice of variant, which is atomic.
set(directives -3 -X freethreading_compatible=True)

function(add_extension name source optimization)
  python_add_library(${name} MODULE ${source} WITH_SOABI)
  target_compile_options(${name} PRIVATE ${optimization})
  target_link_libraries(${name} PRIVATE m)
  install(TARGETS ${name} DESTINATION slowfold/_core)
endfunction()

# The code behind memoryviews is most of a module's size, so all modules share one copy.
add_custom_command(OUTPUT _cyutility.c COMMAND ${CYTHON_EXECUTABLE} ${directives}
  --generate-shared=_cyutility.c)
add_extension(_cyutility _cyutility.c -O1)

file(GLOB extensions CONFIGURE_DEPENDS src/slowfold/_core/*.pyx)
foreach(source IN LISTS extensions)
  cmake_path(GET source STEM name)
  cython_transpile(${source} LANGUAGE C OUTPUT_VARIABLE generated
    CYTHON_ARGS ${directives} --shared=slowfold._core._cyutility)

  # A module is glue, and not worth optimising, unless it says that it has loops of its own.
  file(STRINGS ${source} has_loops REGEX "^# slowfold: optimize$")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  add_extension(${name} ${generated} "$<$<NOT:$<BOOL:${has_loops}>>:-O1>")

  file(GLOB kernel CONFIGURE_DEPENDS csrc/*/${name}.c)
  if(kernel)
    foreach(variant IN LISTS variants)
      add_library(${name}_${variant} OBJECT ${kernel})
      target_compile_definitions(${name}_${variant} PRIVATE VARIANT=${variant})
      target_compile_options(${name}_${variant} PRIVATE ${${variant}_flags} ${warnings})
      target_link_libraries(${name} PRIVATE ${name}_${variant})
    endforeach()
  endif()
endforeach()
