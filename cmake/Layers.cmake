function(rel_compile_options target)
  # Fused multiply-add would make the evaluator and the generated code round differently.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                                           -ffp-contract=off $<$<BOOL:${REL_WERROR}>:-Werror>)
endfunction()

# A layer sees its own folder and those of the layers that it links, so a wrong-way include fails to build.
function(rel_layer target)
  add_library(${target} STATIC ${ARGN})
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  rel_compile_options(${target})
endfunction()
