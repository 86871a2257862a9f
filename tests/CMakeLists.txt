find_package(Catch2 2.13 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp support/*.cpp fuzz/readers.cpp)
add_executable(rel-tests ${sources})
rel_compile_options(rel-tests)
rel_join_sources(rel-tests 8)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The tests only call the library, so optimising them would buy nothing but build time.
target_compile_options(rel-tests PRIVATE -O0)
target_compile_definitions(rel-tests PRIVATE REL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" REL_COMMAND="$<TARGET_FILE:rel>")
target_include_directories(rel-tests PRIVATE .)
target_link_libraries(rel-tests PRIVATE rel_shell rel_library Catch2::Catch2 nlohmann_json::nlohmann_json Boost::headers ICU::uc)

add_dependencies(rel-tests rel)

add_executable(rel-fuzz EXCLUDE_FROM_ALL fuzz/main.cpp fuzz/readers.cpp)
rel_compile_options(rel-fuzz)
target_link_options(rel-fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(rel-fuzz PRIVATE rel_runtime)

foreach(way installed deb)
  add_test(NAME "the ${way} package works by itself" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed/check ${way} ${PROJECT_BINARY_DIR})
endforeach()

if(REL_MPI)
  add_test(NAME "ranks give the digits of one process" COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed/ranks ${PROJECT_BINARY_DIR})
endif()

include(Catch)
catch_discover_tests(rel-tests)

add_subdirectory(bench)
