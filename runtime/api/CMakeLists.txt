add_library(rel_library SHARED model.cpp result.cpp)
add_library(Rel::rel ALIAS rel_library)
rel_compile_options(rel_library)
target_compile_definitions(rel_library PRIVATE REL_VERSION="${PROJECT_VERSION}")
target_include_directories(rel_library PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/../include> $<INSTALL_INTERFACE:include>)
target_link_libraries(rel_library PRIVATE rel_runtime)
# Only the C interface is exported, so a host may have an LLVM of its own. TBB's threads outlive a dlclose.
target_link_options(rel_library PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map $<$<NOT:$<BOOL:${REL_IS_SANITIZED}>>:LINKER:--no-undefined> LINKER:-z,nodelete)
set_target_properties(rel_library PROPERTIES OUTPUT_NAME rel EXPORT_NAME rel VERSION ${PROJECT_VERSION} SOVERSION 0
                                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
