cmake_minimum_required(VERSION 3.21)
project(slowfold LANGUAGES C)

option(SLOWFOLD_WERROR "Treat warnings in csrc as errors" OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
include(UseCython)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Error-free transforms need each operation rounded as written.
add_compile_options(-ffp-contract=off -fno-math-errno)

file(GLOB extensions CONFIGURE_DEPENDS src/slowfold/_core/*.pyx)
foreach(source IN LISTS extensions)
  cmake_path(GET source STEM name)
  cython_transpile(${source} LANGUAGE C OUTPUT_VARIABLE generated CYTHON_ARGS -3)
  python_add_library(${name} MODULE ${generated} WITH_SOABI)
  target_include_directories(${name} PRIVATE csrc)
  install(TARGETS ${name} DESTINATION slowfold/_core)
endforeach()
