find_package(Catch2 2.13 REQUIRED)

add_executable(rel-tests support/main.cpp fuzz/readers.cpp)
rel_compile_options(rel-tests)
rel_join_sources(rel-tests 1)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Every unit parses Catch, so several folders share one. Private names must differ within a unit.
function(rel_test_unit unit)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "/(main|readers)\\.cpp$")
  target_sources(rel-tests PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${unit})
endfunction()

rel_test_unit(support support)
rel_test_unit(language grammar compiler stdlib)
rel_test_unit(chains runtime/base runtime/laws runtime/model runtime/statespace runtime/diagrams runtime/process runtime/ctmc)
rel_test_unit(methods runtime/semimarkov runtime/gsmp runtime/numerical runtime/parts runtime/simulation crosschecks)
rel_test_unit(decisions runtime/studies runtime/data runtime/maintenance runtime/interpreter)
rel_test_unit(interfaces runtime/report runtime/api runtime/shell examples scripts fuzz)
set_source_files_properties(fuzz/readers.cpp PROPERTIES UNITY_GROUP support)

file(GLOB strays CONFIGURE_DEPENDS *_test.cpp runtime/*_test.cpp runtime/*/*_test.cpp)
get_target_property(sources rel-tests SOURCES)
list(REMOVE_ITEM strays ${sources})
if(strays)
  message(FATAL_ERROR "These tests are in the folder of no unit, and would never run: ${strays}")
endif()

# The tests only call the library, so optimising them would buy nothing but build time.
target_compile_options(rel-tests PRIVATE -O0)
target_compile_definitions(rel-tests PRIVATE REL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" REL_COMMAND="$<TARGET_FILE:rel>")
target_include_directories(rel-tests PRIVATE .)
target_link_libraries(rel-tests PRIVATE rel_shell rel_library Catch2::Catch2 nlohmann_json::nlohmann_json Boost::headers ICU::uc
                      PkgConfig::libzip)

add_dependencies(rel-tests rel)

add_executable(rel-fuzz EXCLUDE_FROM_ALL fuzz/main.cpp fuzz/readers.cpp support/workbook.cpp)
target_include_directories(rel-fuzz PRIVATE .)
rel_compile_options(rel-fuzz)
target_link_options(rel-fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(rel-fuzz PRIVATE rel_runtime PkgConfig::libzip)

foreach(way installed deb)
  add_test(NAME "the ${way} package works by itself" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed/check ${way} ${PROJECT_BINARY_DIR})
  set_tests_properties("the ${way} package works by itself" PROPERTIES LABELS "installed;unsanitized")
endforeach()

if(REL_MPI)
  add_test(NAME "ranks give the digits of one process" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed/ranks ${PROJECT_BINARY_DIR})
  set_tests_properties("ranks give the digits of one process" PROPERTIES LABELS installed)
endif()

include(Catch)
catch_discover_tests(rel-tests)
file(GENERATE OUTPUT labels.cmake INPUT labels.cmake.in)
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/labels.cmake)

add_subdirectory(released)
add_subdirectory(bench)
