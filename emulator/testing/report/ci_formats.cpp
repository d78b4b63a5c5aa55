// JUnit XML and KTAP, the two formats that CI systems read.

#include <algorithm>

#include "base/printable.h"
#include "base/text.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

std::string junit_outcome(const ScenarioResult& result) {
  const std::string message = escape_markup(headline(result));
  switch (result.verdict) {
    case Verdict::passed:
    case Verdict::fixed:
      return "";
    case Verdict::known_bug:
      return fmt::format(R"(<skipped message="known bug: {}"/>)", message);
    case Verdict::skipped:
      return fmt::format(R"(<skipped message="{}"/>)", message);
    case Verdict::failed:
    case Verdict::flaky:
    case Verdict::error:
      break;
  }
  return fmt::format(R"(<{0} message="{1}">{2}</{0}>)",
                     result.verdict == Verdict::error ? "error" : "failure",
                     result.verdict == Verdict::flaky ? "flaky: " + message : message,
                     escape_markup(explanation(result)));
}

std::string junit_output(const ScenarioResult& result) {
  std::string text = notes_of(result);
  if (result.verdict == Verdict::fixed) text += headline(result);
  return text.empty() ? "" : fmt::format("<system-out>{}</system-out>", escape_markup(text));
}

std::string junit_properties(const SuiteResult& suite) {
  std::string properties;
  for (const auto& [name, value] : tested_rows(tested_in(suite))) {
    properties += fmt::format("      <property name=\"{}\" value=\"{}\"/>\n", escape_markup(name),
                              escape_markup(value));
  }
  return properties.empty() ? "" : "    <properties>\n" + properties + "    </properties>\n";
}

/// A `#` or a line break in a name would end it early.
std::string ktap_name(std::string_view name) {
  std::string safe = printable(name);
  std::ranges::replace_if(safe, [](char c) { return c == '#' || c == '\n'; }, '_');
  return safe;
}

std::string ktap_directive(const ScenarioResult& result) {
  const std::string reason = printable(first_line(headline(result)));
  switch (result.verdict) {
    case Verdict::known_bug:
      return " # XFAIL " + reason;
    case Verdict::fixed:
      return " # " + reason;
    case Verdict::flaky:
      return " # flaky";
    case Verdict::error:
      return " # ERROR " + reason;
    case Verdict::skipped:
      return " # SKIP " + reason;
    default:
      return "";
  }
}

}  // namespace

std::string junit_report(const SuiteResult& suite) {
  const auto count = [&](Verdict verdict) {
    return std::ranges::count(suite, verdict, &ScenarioResult::verdict);
  };
  std::string cases = junit_properties(suite);
  double total = 0;
  for (const ScenarioResult& result : suite) {
    total += result.seconds;
    cases += fmt::format(
        "    <testcase classname=\"ipuemu\" name=\"{}\" time=\"{:.3f}\">{}</testcase>\n",
        escape_markup(result.name), result.seconds, junit_outcome(result) + junit_output(result));
  }
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="ipuemu" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3f}">
{}  </testsuite>
</testsuites>
)",
                     suite.size(), count(Verdict::failed) + count(Verdict::flaky),
                     count(Verdict::error), count(Verdict::skipped) + count(Verdict::known_bug),
                     total, cases);
}

std::string ktap_report(const SuiteResult& suite) {
  std::string out = fmt::format("KTAP version 1\n1..{}\n", suite.size());
  out += prefix_lines("# ", printable(describe(tested_in(suite))));
  size_t number = 0;
  for (const ScenarioResult& result : suite) {
    const bool bad = result.is_failure();
    out += prefix_lines("# ", printable(notes_of(result) + (bad ? explanation(result) : "")));
    out += fmt::format("{} {} {}{}\n", bad ? "not ok" : "ok", ++number, ktap_name(result.name),
                       ktap_directive(result));
  }
  return out;
}

}  // namespace ipuemu
