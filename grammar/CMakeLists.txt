file(GLOB mef_sources CONFIGURE_DEPENDS mef/*.cpp)
rel_layer(rel_grammar diagnostics.cpp encoding.cpp layout.cpp parser.cpp plain_text.cpp source.cpp syntax_builder.cpp syntax_errors.cpp
          unicode.cpp prism/document.cpp prism/expressions.cpp prism/reader.cpp ${mef_sources})
target_link_libraries(rel_grammar PUBLIC fmt::fmt PRIVATE taocpp::pegtl ICU::uc pugixml::pugixml)
