#pragma once

#include "testing/report/results.h"

namespace ipuemu {

std::string junit_report(const SuiteResult& suite);
std::string ktap_report(const SuiteResult& suite);
/// One page that needs no other file and runs no script.
std::string html_report(const SuiteResult& suite);

/// One line, which holds everything that the other formats are made from.
std::string json_report(const SuiteResult& suite, Shard shard = {});
/// Reads what json_report() wrote; `origin` names the file in errors.
StoredResults parse_json_report(std::string_view text, const std::string& origin);

}  // namespace ipuemu
