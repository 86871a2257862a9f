add_library(rel_jit OBJECT emitter.cpp kernels.cpp shapes.cpp walks.cpp)
target_include_directories(rel_jit PRIVATE ..)
target_link_libraries(rel_jit PRIVATE rel_grammar rel_llvm Boost::headers)
rel_compile_options(rel_jit)
