#pragma once

#include <functional>
#include <string>
#include <vector>

namespace ipuemu {

/// Whether an independent validator finds the JSON text, which may hold comments, valid.
bool schema_accepts(const std::string& schema_file, const std::string& text);

/// Holds a JSON schema to a parser, which returns false for a text that it refuses. Each value of
/// the samples is replaced in turn by wrong types, by the schema's limits and by numbers just past
/// them; each key is dropped, and an unknown one added. The result lists every text that the parser
/// takes and the schema refuses, and every key of the schema that no sample uses.
std::vector<std::string> schema_disagreements(
    const std::string& schema_file, const std::vector<std::string>& samples,
    const std::function<bool(const std::string&)>& parses);

}  // namespace ipuemu
