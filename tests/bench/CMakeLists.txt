add_executable(trivial-orc trivial_orc.cpp)
rel_compile_options(trivial-orc)
target_link_libraries(trivial-orc PRIVATE rel_llvm)
target_link_options(trivial-orc PRIVATE LINKER:--gc-sections LINKER:--as-needed)

add_executable(embedded embedded.cpp)
rel_compile_options(embedded)
target_link_libraries(embedded PRIVATE Rel::rel)
target_compile_definitions(embedded PRIVATE REL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(baselines baselines.cpp)
rel_compile_options(baselines)
target_compile_options(baselines PRIVATE -O3)
target_link_libraries(baselines PRIVATE rel_runtime)

add_executable(rel-bench against_prism.cpp ages.cpp bench.cpp growth.cpp plants.cpp process.cpp structures.cpp)
rel_compile_options(rel-bench)
rel_join_sources(rel-bench 8)
target_link_libraries(rel-bench PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
target_compile_definitions(rel-bench PRIVATE REL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" REL_COMMAND="$<TARGET_FILE:rel>"
                                             BASELINES="$<TARGET_FILE:baselines>" EMBEDDED="$<TARGET_FILE:embedded>" TRIVIAL_ORC="$<TARGET_FILE:trivial-orc>")
add_dependencies(rel-bench rel trivial-orc embedded baselines)
