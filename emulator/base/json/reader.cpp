#include "base/json/reader.h"

#include <iconv.h>

#include "base/files.h"
#include "base/json/quote.h"
#include "util/json_parser.h"

namespace ipuemu {
namespace {

using namespace std::string_view_literals;

/// JSON starts with an ASCII character, so UTF-16 shows even without its mark.
const char* encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return "UTF-16BE";
  return "UTF-8";
}

/// The bytes as UTF-8 without a byte-order mark, with every line ending in '\n'.
std::string decode_text(std::string_view bytes, const std::string& file) {
  const char* encoding = encoding_of(bytes);
  std::string source(bytes);
  std::string text(2 * source.size(), '\0');
  char* in = source.data();
  char* out = text.data();
  size_t in_left = source.size();
  size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    throw bad_input("{}: this host cannot read {}; save the file as UTF-8", file, encoding);
  }
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);

  const size_t end = text.find('\0');
  if (in_left != 0 || end != std::string::npos) {
    const auto line = 1 + std::ranges::count(std::string_view(text).substr(0, end), '\n');
    throw bad_input("{}:{}: this is not {} text; save the file as UTF-8", file, line, encoding);
  }

  constexpr std::string_view mark = "\xef\xbb\xbf";
  std::string lines;
  for (size_t i = text.starts_with(mark) ? mark.size() : 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    lines += text[i] == '\r' ? '\n' : text[i];
  }
  return lines;
}

}  // namespace

JsonValue parse_json(std::string_view bytes, const std::string& file) {
  if (bytes.size() > json_size_limit) {
    throw bad_input("{}: the file is larger than the limit of {} bytes", file, json_size_limit);
  }
  return JsonParser::parse(decode_text(bytes, file), file,
                           [](const std::string& message) { throw bad_input("{}", message); });
}

JsonValue read_json_file(const std::string& path) {
  return parse_json(read_file(path, json_size_limit), path);
}

std::string json_string(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace ipuemu
