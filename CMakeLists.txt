cmake_minimum_required(VERSION 3.21)

# Windows has no compiler of its own that serves, so pyproject.toml brings the clang inside zig.
if(CMAKE_HOST_WIN32 AND Python_EXECUTABLE AND NOT CMAKE_C_COMPILER AND NOT DEFINED ENV{CC})
  execute_process(OUTPUT_VARIABLE zig ERROR_QUIET ENCODING UTF-8
    COMMAND ${Python_EXECUTABLE} -X utf8 -c "import ziglang; print(ziglang.__path__[0], end='')")
  if(zig)
    # Without a target, zig would compile for this very CPU.
    cmake_path(SET zig NORMALIZE "${zig}/zig.exe")
    set(CMAKE_C_COMPILER "${zig}" cc --target=x86_64-windows-gnu)
  endif()
endif()
project(slowfold LANGUAGES C)

# The kernels are written with GNU C's vectors. On Windows gcc misaligns them (its bug 54412).
if(NOT CMAKE_C_COMPILER_ID MATCHES "Clang|LLVM" AND (WIN32 OR NOT CMAKE_C_COMPILER_ID STREQUAL "GNU"))
  message(FATAL_ERROR " slowfold cannot be built with ${CMAKE_C_COMPILER_ID}'s compiler here: "
    "install clang and set CC to it, or on Windows unset CC and `pip install ziglang`")
endif()
list(LENGTH CMAKE_OSX_ARCHITECTURES architectures)
if(architectures GREATER 1)
  message(FATAL_ERROR " slowfold is built for one architecture at a time: name one in ARCHFLAGS")
endif()

option(SLOWFOLD_WERROR "Treat warnings in csrc as errors" OFF)
option(SLOWFOLD_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

# At link time these can turn on flush-to-zero for the whole process.
if("${CMAKE_C_FLAGS} ${CMAKE_MODULE_LINKER_FLAGS}" MATCHES "-ffast-math|-Ofast|-funsafe-math|-fassociative-math|[-/]fp:fast")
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

# clang-cl would ignore gcc's flags, or take them for others.
function(gnu_flags name)
  if(CMAKE_C_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
    list(TRANSFORM ARGN PREPEND /clang:)
  endif()
  set(${name} ${ARGN} PARENT_SCOPE)
endfunction()

# Error-free transforms need each operation rounded as written.
gnu_flags(arithmetic -ffp-contract=off -fno-math-errno)
add_compile_options(${arithmetic})
if(WIN32)
  add_compile_definitions(CYTHON_CCOMPLEX=0)  # Microsoft's C has no complex numbers
  if(NOT MSVC)
    add_compile_definitions(MS_WIN64=)  # which Python 3.11's headers find out only for MSVC
  endif()
else()
  link_libraries(m)
endif()
if(SLOWFOLD_SANITIZE)
  add_compile_options(-g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

set(variants baseline)
check_symbol_exists(__x86_64__ "stddef.h" SLOWFOLD_TARGET_IS_X86_64)
if(SLOWFOLD_TARGET_IS_X86_64)
  list(APPEND variants avx2 avx512)
endif()
gnu_flags(avx2_flags -mavx2 -mfma)
gnu_flags(avx512_flags -mavx2 -mfma -mavx512f -mavx512dq)
# For AVX2, gcc would copy a ball with `rep movs`, which slows the kernels by up to a tenth.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  check_c_compiler_flag(-mmove-max=256 SLOWFOLD_HAS_MOVE_MAX)
endif()
if(SLOWFOLD_HAS_MOVE_MAX)
  list(APPEND avx2_flags -mmove-max=256 -mstore-max=256)
endif()
gnu_flags(warnings -Wall -Wextra -Wshadow -Wpedantic)
list(APPEND warnings $<$<BOOL:${SLOWFOLD_WERROR}>:-Werror>)
gnu_flags(glue -O1)
include_directories(csrc)
# No module has mutable state but the choice of variant, which is atomic.
set(directives -3 -X freethreading_compatible=True)

function(add_extension name source optimization)
  python_add_library(${name} MODULE ${source} WITH_SOABI)
  target_compile_options(${name} PRIVATE ${optimization})
  install(TARGETS ${name} DESTINATION slowfold/_core)
endfunction()

# The code behind memoryviews is most of a module's size, so all modules share one copy.
add_custom_command(OUTPUT _cyutility.c COMMAND ${CYTHON_EXECUTABLE} ${directives}
  --generate-shared=_cyutility.c)
add_extension(_cyutility _cyutility.c ${glue})

file(GLOB extensions CONFIGURE_DEPENDS src/slowfold/_core/*.pyx)
foreach(source IN LISTS extensions)
  cmake_path(GET source STEM name)
  cython_transpile(${source} LANGUAGE C OUTPUT_VARIABLE generated
    CYTHON_ARGS ${directives} --shared=slowfold._core._cyutility)

  # A module is glue, and not worth optimising, unless it says that it has loops of its own.
  file(STRINGS ${source} has_loops REGEX "^# slowfold: optimize$")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  add_extension(${name} ${generated} "$<$<NOT:$<BOOL:${has_loops}>>:${glue}>")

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

# Newton's method has its loops in Cython, so that module is built again to use FMA.
if(avx2 IN_LIST variants)
  cython_transpile(src/slowfold/_core/newton.pyx LANGUAGE C OUTPUT newton_avx2.c OUTPUT_VARIABLE generated
    CYTHON_ARGS ${directives} --shared=slowfold._core._cyutility --module-name=slowfold._core.newton_avx2)
  add_extension(newton_avx2 ${generated} "${avx2_flags}")
endif()
