add_subdirectory(jit)

file(GLOB sources CONFIGURE_DEPENDS *.cpp ir/*.cpp front/*.cpp)
rel_layer(rel_compiler ${sources} $<TARGET_OBJECTS:rel_jit>)
target_link_libraries(rel_compiler PUBLIC rel_grammar PRIVATE Boost::headers $<LINK_ONLY:rel_llvm>)
target_link_options(rel_compiler INTERFACE LINKER:--gc-sections LINKER:--as-needed)
