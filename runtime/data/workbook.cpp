#include "data/workbook.h"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <memory>
#include <pugixml.hpp>
#include <vector>

#include "data/cells.h"
#include "unicode.h"

namespace rel::data {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view zip_signature = "PK\x03\x04";
constexpr std::string_view compound_file_signature = "\xD0\xCF\x11\xE0";

[[noreturn]] void refuse_as_too_large(const ReadingLimits& limits) {
  throw std::runtime_error(
      fmt::format("it unpacks to more than {} bytes; --max-file-size raises the limit", limits.file_bytes));
}

[[noreturn]] void refuse_as_damaged(std::string_view cause) {
  throw std::runtime_error(fmt::format("the workbook is damaged: {}", cause));
}

class Archive {
 public:
  Archive(std::string_view bytes, const ReadingLimits& limits) : limits_(limits), room_(limits.file_bytes) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    if (source) zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (zip_) return;
    zip_source_free(source);
    refuse_as_damaged("it is no whole zip archive");
  }

  /// Empty if there is no such part. No entity is expanded but XML's own five.
  pugi::xml_document part(const std::string& path) {
    pugi::xml_document document;
    const zip_int64_t index = zip_name_locate(zip_.get(), path.c_str(), ZIP_FL_NOCASE);
    if (index < 0) return document;
    const std::string text = unpack(static_cast<zip_uint64_t>(index), path);
    const pugi::xml_parse_result result =
        document.load_buffer(text.data(), text.size(), pugi::parse_default | pugi::parse_ws_pcdata_single);
    if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
    if (!result) refuse_as_damaged(fmt::format("{} is not well-formed XML", path));
    return document;
  }

 private:
  // The size that an archive states may be false, so the bytes are counted as well.
  std::string unpack(zip_uint64_t index, const std::string& path) {
    zip_stat_t stated;
    if (zip_stat_index(zip_.get(), index, 0, &stated) == 0 && stated.size > room_)
      refuse_as_too_large(limits_);
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen_index(zip_.get(), index, 0),
                                                                 zip_fclose);
    std::string text;
    for (std::array<char, 1 << 16> block{};;) {
      limits_.check();
      const zip_int64_t count = file ? zip_fread(file.get(), block.data(), block.size()) : -1;
      if (count < 0 || text.size() + count > stated.size)
        refuse_as_damaged(fmt::format("{} cannot be unpacked", path));
      if (count == 0) break;
      text.append(block.data(), count);
    }
    room_ -= text.size();
    return text;
  }

  const ReadingLimits& limits_;
  std::size_t room_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_{nullptr, zip_discard};
};

/// Programs differ in the prefixes that they give to namespaces.
std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent.children()) {
    if (local_name(node.name()) == name) found.push_back(node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return local_name(node.name()) == name; });
}

std::string_view attribute(pugi::xml_node node, std::string_view name) {
  return node.find_attribute([&](pugi::xml_attribute one) { return local_name(one.name()) == name; }).value();
}

template <class Number>
std::optional<Number> parsed(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// Its runs joined, without their phonetic guides, and on one line.
std::string rich_text(pugi::xml_node item) {
  std::string text = child(item, "t").text().get();
  for (const pugi::xml_node run : children(item, "r")) {
    if (attribute(child(child(run, "rPr"), "vertAlign"), "val") == "superscript") text += '^';
    text += child(run, "t").text().get();
  }
  for (std::size_t at = 0; (at = text.find("_x000D_", at)) != std::string::npos;)
    text.erase(at, "_x000D_"sv.size());
  return text;
}

struct Relationship {
  std::string type;
  std::string path;
};

/// By their ids. `owner` is the path of a part, or empty for the archive.
std::map<std::string, Relationship, std::less<>> relationships_of(Archive& archive,
                                                                  const std::filesystem::path& owner) {
  const std::filesystem::path folder = owner.parent_path();
  const pugi::xml_document list = archive.part(folder / "_rels" / (owner.filename().string() + ".rels"));
  std::map<std::string, Relationship, std::less<>> found;
  for (const pugi::xml_node node : children(list.document_element(), "Relationship")) {
    const std::string_view type = attribute(node, "Type");
    found[std::string(attribute(node, "Id"))] = {
        std::string(type.substr(type.rfind('/') + 1)),
        (folder / attribute(node, "Target")).lexically_normal().relative_path()};
  }
  return found;
}

template <class Relationships>
std::string path_of(const Relationships& relationships, std::string_view type) {
  const auto found =
      std::ranges::find_if(relationships, [&](const auto& one) { return one.second.type == type; });
  return found == relationships.end() ? "" : found->second.path;
}

/// What a number's format makes of it.
enum class Format { Plain, Percentage, Date, Duration };

Format format_of_code(std::string_view code) {
  std::string letters;
  for (std::size_t at = 0; at < code.size() && code[at] != ';'; ++at) {
    if (code[at] == '"' || code[at] == '[') {
      const std::size_t end = std::min(code.find(code[at] == '[' ? ']' : '"', at + 1), code.size());
      const std::string_view inside = code.substr(at + 1, end - at - 1);
      if (code[at] == '[' && !inside.empty() && inside.find_first_not_of("hHmMsS") == std::string_view::npos)
        return Format::Duration;
      at = end;
    } else if (code[at] == '\\' || code[at] == '_' || code[at] == '*') {
      ++at;
    } else {
      letters += code[at];
    }
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (has("%")) return Format::Percentage;
  if (has("dDyY")) return Format::Date;
  if (has("hHsS")) return Format::Duration;
  return has("mM") ? Format::Date : Format::Plain;
}

/// The formats that the standard numbers without spelling them out.
Format built_in_format(int id) {
  if (id == 9 || id == 10) return Format::Percentage;
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return Format::Duration;
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? Format::Date
                                                                                    : Format::Plain;
}

/// By style.
std::vector<Format> formats_in(const pugi::xml_document& styles) {
  std::map<int, Format> spelt;
  for (const pugi::xml_node node : children(child(styles.document_element(), "numFmts"), "numFmt"))
    spelt[parsed<int>(attribute(node, "numFmtId")).value_or(-1)] =
        format_of_code(attribute(node, "formatCode"));
  std::vector<Format> formats;
  for (const pugi::xml_node node : children(child(styles.document_element(), "cellXfs"), "xf")) {
    const int id = parsed<int>(attribute(node, "numFmtId")).value_or(0);
    formats.push_back(spelt.contains(id) ? spelt[id] : built_in_format(id));
  }
  return formats;
}

/// With a decimal mark that cannot pass for one of thousands.
std::string unambiguous(std::string number, char decimal) {
  const std::size_t point = number.find('.');
  if (point != std::string::npos) number[point] = decimal;
  if (point != std::string::npos && number.size() - point == 4 && number.find('e') == std::string::npos)
    number += '0';
  return number;
}

/// The row and the column of a place such as "AB12", counted from 0.
std::pair<std::size_t, std::size_t> place_of(std::string_view reference) {
  constexpr std::size_t most_letters = 3;
  constexpr std::size_t most_rows = 1 << 20;
  const std::size_t letters =
      std::min(reference.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), reference.size());
  const std::size_t row = parsed<std::size_t>(reference.substr(letters)).value_or(0);
  if (letters == 0 || letters > most_letters || row == 0 || row > most_rows)
    refuse_as_damaged("a cell has no valid place");
  std::size_t column = 0;
  for (const char letter : reference.substr(0, letters)) column = 26 * column + (letter - 'A' + 1);
  return {row - 1, column - 1};
}

class SheetReader {
 public:
  SheetReader(std::string_view bytes, char decimal, const ReadingLimits& limits)
      : limits_(limits), archive_(bytes, limits), decimal_(decimal) {}

  std::string read(std::string_view name) {
    const std::string book_path = path_of(relationships_of(archive_, ""), "officeDocument");
    const pugi::xml_document book = archive_.part(book_path);
    if (local_name(book.document_element().name()) != "workbook")
      throw std::runtime_error("it is a zip archive, but no .xlsx workbook; save it as .xlsx or as CSV");
    const auto parts = relationships_of(archive_, book_path);
    const auto sheet = parts.find(attribute(find_sheet(book.document_element(), name), "id"));
    if (sheet == parts.end()) refuse_as_damaged("the sheet is missing");
    const auto is_set = [&](std::string_view element, std::string_view flag) {
      return is_among(attribute(child(book.document_element(), element), flag), "|1|true|");
    };
    counts_from_1904_ = is_set("workbookPr", "date1904");
    awaits_calculation_ = is_set("calcPr", "fullCalcOnLoad");
    formats_ = formats_in(archive_.part(path_of(parts, "styles")));
    const pugi::xml_document strings = archive_.part(path_of(parts, "sharedStrings"));
    for (const pugi::xml_node item : children(strings.document_element(), "si"))
      strings_.push_back(rich_text(item));
    const pugi::xml_document cells = archive_.part(sheet->second.path);
    if (!child(cells.document_element(), "sheetData")) refuse_as_damaged("the sheet has no cells");
    read_cells(child(cells.document_element(), "sheetData"));
    fill_merged(child(cells.document_element(), "mergeCells"));
    return as_text();
  }

 private:
  static pugi::xml_node find_sheet(pugi::xml_node book, std::string_view wanted) {
    std::vector<std::string> names;
    for (const pugi::xml_node sheet : children(child(book, "sheets"), "sheet")) {
      const std::string_view state = attribute(sheet, "state");
      names.emplace_back(attribute(sheet, "name"));
      if (wanted.empty() ? state.empty() || state == "visible" : folded(names.back()) == folded(wanted))
        return sheet;
    }
    if (wanted.empty()) refuse_as_damaged("it has no sheet to show");
    throw std::runtime_error(
        fmt::format("it has no sheet '{}', but has '{}'", wanted, fmt::join(names, "', '")));
  }

  std::string number_text(double number, Format format) const {
    // Days up to 1970. The older count has a 29 February 1900, which never was.
    constexpr double days_from_1900 = 25569;
    constexpr double days_from_1904 = 24107;
    constexpr double days_to_march_1900 = 61;
    constexpr double days_to_year_10000 = 2'957'000;
    const double epoch =
        counts_from_1904_ ? days_from_1904 : days_from_1900 - (number < days_to_march_1900 ? 1 : 0);
    if (format == Format::Date && number >= 0 && number < days_to_year_10000)
      return date_text(std::round((number - epoch) * 86400) / 3600);
    if (format == Format::Percentage)
      return unambiguous(fmt::format("{:.15g}", 100 * number), decimal_) + "%";
    if (format == Format::Duration) return unambiguous(fmt::format("{:.15g}", 24 * number), decimal_) + " h";
    return unambiguous(fmt::format("{}", number), decimal_);
  }

  std::string text_of(pugi::xml_node cell) const {
    const std::string_view type = attribute(cell, "t");
    const std::string_view value = child(cell, "v").text().get();
    if (type == "inlineStr") return rich_text(child(cell, "is"));
    if (value.empty() && type != "str") return std::string(child(cell, "f") ? uncached_formula : "");
    if (awaits_calculation_ && value == "0" && child(cell, "f")) return std::string(uncached_formula);
    if (type == "b") return value == "0" ? "FALSE" : "TRUE";
    if (type == "s") {
      const std::size_t index = parsed<std::size_t>(value).value_or(strings_.size());
      if (index >= strings_.size()) refuse_as_damaged("a cell names a text that is missing");
      return strings_[index];
    }
    const std::optional<double> number = type.empty() || type == "n" ? parsed<double>(value) : std::nullopt;
    if (!number) return std::string(value);
    const std::size_t style = parsed<std::size_t>(attribute(cell, "s")).value_or(0);
    return number_text(*number, style < formats_.size() ? formats_[style] : Format::Plain);
  }

  /// One shared string may stand in any number of cells, so the text has a limit of its own.
  void put(std::pair<std::size_t, std::size_t> place, const std::string& text) {
    limits_.check_at(cells_.size());
    if (text.empty()) return;
    size_ += text.size() + sizeof(std::string);
    if (size_ > limits_.file_bytes) refuse_as_too_large(limits_);
    cells_[place] = text;
  }

  // A row or a cell that does not give its place follows the one before.
  void read_cells(pugi::xml_node data) {
    std::size_t next_row = 0;
    for (const pugi::xml_node row : children(data, "row")) {
      const std::string_view number = attribute(row, "r");
      std::pair<std::size_t, std::size_t> place(
          number.empty() ? next_row : place_of(fmt::format("A{}", number)).first, 0);
      next_row = place.first + 1;
      for (const pugi::xml_node cell : children(row, "c")) {
        if (const std::string_view given = attribute(cell, "r"); !given.empty()) place = place_of(given);
        put(place, text_of(cell));
        ++place.second;
      }
    }
  }

  /// A cell that is merged down several rows holds for each of them that has other cells.
  void fill_merged(pugi::xml_node merges) {
    for (const pugi::xml_node merge : children(merges, "mergeCell")) {
      const std::string_view range = attribute(merge, "ref");
      const auto top = cells_.find(place_of(range.substr(0, range.find(':'))));
      const std::size_t last = place_of(range.substr(range.find(':') + 1)).first;
      if (top == cells_.end()) continue;
      for (auto next = cells_.lower_bound({top->first.first + 1, 0});
           next != cells_.end() && next->first.first <= last;
           next = cells_.lower_bound({next->first.first + 1, 0}))
        put({next->first.first, top->first.second}, top->second);
    }
  }

  std::string as_text() const {
    std::size_t width = 0;
    for (const auto& [place, ignored] : cells_) width = std::max(width, place.second + 1);
    std::string text;
    std::pair<std::size_t, std::size_t> at;
    const auto end_row = [&] {
      if (!text.empty()) text.append(width - 1 - at.second, '\t');
      at.second = 0;
    };
    for (const auto& [place, content] : cells_) {
      if (place.first > at.first) end_row();
      text.append(place.first - at.first, '\n').append(place.second - at.second, '\t');
      at = place;
      append_cell(content, text);
      if (text.size() > limits_.file_bytes) refuse_as_too_large(limits_);
    }
    end_row();
    return text;
  }

  static void append_cell(std::string content, std::string& text) {
    std::ranges::replace_if(
        content, [](char letter) { return static_cast<unsigned char>(letter) < ' '; }, ' ');
    if (content.find_first_of("\",;|") == std::string::npos) {
      text += content;
      return;
    }
    text += '"';
    for (const char letter : content) text.append(letter == '"' ? 2 : 1, letter);
    text += '"';
  }

  const ReadingLimits& limits_;
  Archive archive_;
  char decimal_;
  bool counts_from_1904_ = false;
  /// Programs that cannot work out formulas save 0 for each, and ask for that to be done.
  bool awaits_calculation_ = false;
  std::vector<Format> formats_;
  std::vector<std::string> strings_;
  std::map<std::pair<std::size_t, std::size_t>, std::string> cells_;
  std::size_t size_ = 0;
};

}  // namespace

bool is_workbook(std::string_view bytes) {
  return bytes.starts_with(zip_signature) || bytes.starts_with(compound_file_signature);
}

std::string sheet_as_text(std::string_view bytes, std::string_view name, char decimal,
                          const ReadingLimits& limits) {
  if (bytes.starts_with(compound_file_signature))
    throw std::runtime_error(
        "it is an .xls workbook, or has a password; save it as .xlsx without one, or as CSV");
  return SheetReader(bytes, decimal, limits).read(name);
}

}  // namespace rel::data
