cmake_minimum_required(VERSION 3.25)
project(Rel VERSION 0.1.0 LANGUAGES C CXX)

option(REL_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(REL_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

include(cmake/Dependencies.cmake)
include(cmake/Layers.cmake)

add_subdirectory(grammar)
add_subdirectory(compiler)
add_subdirectory(runtime)

if(REL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
