#include "support/workbook.h"

#include <fmt/core.h>
#include <zip.h>

#include <map>

namespace rel::test {
namespace {

std::string zipped(const std::map<std::string, std::string>& parts) {
  zip_source_t* buffer = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_source_keep(buffer);
  zip_t* archive = zip_open_from_source(buffer, ZIP_TRUNCATE, nullptr);
  for (const auto& [name, text] : parts)
    zip_file_add(archive, name.c_str(), zip_source_buffer(archive, text.data(), text.size(), 0), 0);
  zip_close(archive);
  zip_stat_t stat;
  zip_source_stat(buffer, &stat);
  std::string bytes(stat.size, '\0');
  zip_source_open(buffer);
  zip_source_read(buffer, bytes.data(), bytes.size());
  zip_source_close(buffer);
  zip_source_free(buffer);
  return bytes;
}

std::string relationship(const char* id, const char* type, const char* target) {
  return fmt::format(R"(<Relationship Id="{}" Type="relationships/{}" Target="{}"/>)", id, type, target);
}

}  // namespace

std::string Workbook::bytes() const {
  const std::string book = fmt::format(
      R"(<workbook xmlns:r="r"><workbookPr date1904="{:d}"/><sheets><sheet name="Notes" state="hidden" r:id="c"/>
         <sheet name="Items" r:id="a"/><sheet name="Lives" r:id="b"/></sheets><calcPr fullCalcOnLoad="{:d}"/></workbook>)",
      counts_from_1904, awaits_calculation);
  const std::string parts = relationship("a", "worksheet", "sheets/one.xml") +
                            relationship("b", "worksheet", "/xl/sheets/two.xml") +
                            relationship("s", "sharedStrings", "strings.xml") +
                            relationship("t", "styles", "styles.xml");
  const std::string styles =
      R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/>
         <numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts><cellXfs><xf numFmtId="0"/>
         <xf numFmtId="14"/><xf numFmtId="10"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>)";
  return zipped({{"_rels/.rels", "<Relationships>" + relationship("w", "officeDocument", "xl/workbook.xml") +
                                     "</Relationships>"},
                 {"xl/_rels/workbook.xml.rels", "<Relationships>" + parts + "</Relationships>"},
                 {"xl/workbook.xml", book},
                 {"xl/styles.xml", styles},
                 {"xl/strings.xml", "<sst>" + strings + "</sst>"},
                 {"xl/sheets/one.xml", "<worksheet>" + items + "</worksheet>"},
                 {"xl/sheets/two.xml", "<worksheet>" + lives + "</worksheet>"}});
}

}  // namespace rel::test
