if(NOT REL_SANITIZE)
  return()
endif()
set(REL_IS_SANITIZED ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -D_GLIBCXX_ASSERTIONS")
# Generated code carries no signature for the check of indirect calls to read.
add_compile_options(-fsanitize=${REL_SANITIZE} -fno-sanitize=function,vptr -fno-sanitize-recover=all)
add_link_options(-fsanitize=${REL_SANITIZE})
if(REL_SANITIZE MATCHES address)
  add_compile_options(-fsanitize=fuzzer-no-link -fsanitize-coverage-allowlist=${PROJECT_SOURCE_DIR}/tests/fuzz/guided.txt)
else()
  # TSan, the command and the tests each have an operator new; the first is taken.
  add_link_options(LINKER:--allow-multiple-definition)
endif()
