include(${PROJECT_SOURCE_DIR}/cmake/StandardModules.cmake)
rel_embed_standard_modules(${CMAKE_CURRENT_BINARY_DIR}/generated/standard_modules.inc)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp)
list(FILTER sources EXCLUDE REGEX "^(shell|api)/")
rel_layer(rel_runtime ${sources})
# GCC warns of its private types wherever it is not the main file.
set_source_files_properties(ctmc/kolmogorov.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Pairing up the words of the random generator makes each draw wait for the stores of the last.
target_compile_options(rel_runtime PRIVATE -fno-tree-slp-vectorize)
target_include_directories(rel_runtime PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_include_directories(rel_runtime SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(rel_runtime PUBLIC rel_compiler TBB::tbb PRIVATE ICU::uc Boost::headers Eigen3::Eigen NLopt::nlopt
                      pugixml::pugixml PkgConfig::libzip)

add_subdirectory(api)
add_subdirectory(shell)
