#include <algorithm>
#include <map>

#include "base/printable.h"
#include "testing/report/comparison.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>ipuemu test report</title>
<style>
:root { color-scheme: light dark; --line: #8884; --shade: #8881; --bad: #d1242f; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; } h3 { font-size: 1em; margin: 1.2em 0 .4em; }
summary { cursor: pointer; }
.scenario { border-top: 1px solid var(--line); padding: .35rem 0; }
.scenario > div { margin: .5rem 0 1rem 1.2rem; }
.verdict { display: inline-block; width: 6em; border-radius: 4px; text-align: center;
           color: #fff; background: #6e7781; font-size: .85em; }
.passed { background: #1a7f37; } .failed, .error, .flaky { background: var(--bad); }
.known-bug { background: #9a6700; } .fixed { background: #0969da; }
.quiet { opacity: .7; } .right { float: right; }
pre, code, .events, .registers { font: 12.5px/1.4 ui-monospace, monospace; }
pre { background: var(--shade); padding: .5rem .7rem; margin: .3rem 0; white-space: pre-wrap;
      overflow-wrap: anywhere; }
pre.problem { border-left: 4px solid var(--bad); } pre.known { border-left: 4px solid #9a6700; }
table { border-collapse: collapse; width: 100%; }
td, th { text-align: left; vertical-align: top; padding: .15rem .8rem .15rem 0; }
.steps td, .blocks td { border-top: 1px solid var(--line); }
.steps td:first-child, .steps td:last-child, .events td:not(:last-child) { white-space: nowrap; width: 1%; }
.tested th { white-space: nowrap; width: 1%; font-weight: 500; }
.bad { color: var(--bad); }
figure { display: inline-block; margin: 0 .6rem .4rem 0; } img { width: 15rem; display: block; }
svg { width: 100%; } svg text { font-size: 11px; fill: currentColor; }
svg .band { fill: var(--shade); stroke: var(--line); }
svg .tick { fill: #0969da; } svg .tick.bad { fill: var(--bad); }
meter { width: 9rem; }
</style></head><body>
)";

constexpr double chart_width = 1100;
constexpr double label_width = 110;
constexpr double lane_height = 22;

std::string tested_table(const SuiteResult& suite) {
  std::string rows;
  for (const auto& [name, value] : tested_rows(tested_in(suite))) {
    rows += fmt::format("<tr><th>{}<td>{}\n", escape_markup(name), escape_markup(value));
  }
  return rows.empty() ? ""
                      : "<h2>What was tested</h2><table class=\"tested\">\n" + rows + "</table>\n";
}

std::string problem_box(const Problem& problem, std::string_view change, bool is_bad) {
  std::string heading = "step " + problem.step;
  if (!change.empty()) heading += fmt::format(", {}", change);
  if (!problem.known_bug.empty()) heading += ", known bug: " + problem.known_bug;
  return fmt::format("<pre class=\"{}\"><b>{}</b>\n{}</pre>\n", is_bad ? "problem" : "known",
                     escape_markup(heading), escape_markup(problem.text));
}

std::string problems(const ScenarioResult& result) {
  std::string out;
  if (result.verdict == Verdict::skipped)
    out += fmt::format("<p>Not run: {}</p>\n", escape_markup(result.why_skipped));
  for (const Problem& problem : result.problems) {
    out += problem_box(problem, name_of(problem.change),
                       problem.counts() || problem.kind == ProblemKind::emulator);
  }
  for (const Problem& problem : result.fixed_problems) {
    out += problem_box(problem, problem.change == Change::flaky ? "flaky in the baseline" : "fixed",
                       false);
  }
  for (const std::string& bug : result.fixed_bugs) {
    out += fmt::format("<p>This known bug no longer shows: {}</p>\n", escape_markup(bug));
  }
  for (const std::string& note : result.notes)
    out += fmt::format("<p>Note: {}</p>\n", escape_markup(note));
  return out;
}

std::string pictures(const ScenarioResult& result) {
  std::string out;
  for (const StepResult& step : result.steps) {
    if (!step.picture_uri.starts_with("data:image/") || step.frames.empty()) continue;
    out += fmt::format(R"(<figure><img alt="The last frame of step {0}" src="{1}">)"
                       "<figcaption class=\"quiet\">step {0}, sequence {2}</figcaption></figure>\n",
                       escape_markup(step.number), escape_markup(step.picture_uri),
                       step.frames.back().sequence);
  }
  return out.empty() ? "" : "<h3>Frames</h3>\n" + out;
}

std::string folded(const std::string& title, const std::string& text) {
  if (text.empty()) return "";
  return fmt::format("<details><summary class=\"quiet\">{}</summary><pre>{}</pre></details>", title,
                     escape_markup(text));
}

std::string steps(const ScenarioResult& result) {
  std::string rows;
  for (const StepResult& step : result.steps) {
    std::string frames;
    for (const FrameSummary& frame : step.frames) {
      frames += fmt::format("{:4} {:12.6f} s  {}\n", frame.sequence,
                            static_cast<double>(frame.timestamp_ns) / 1e9, frame.sha256);
    }
    std::string log;
    for (const std::string& line : step.kernel_log) log += line + "\n";
    rows += fmt::format(
        "<tr><td>{}<td>{}{}{}<td class=\"quiet\">{:.2f} s\n", escape_markup(step.number),
        escape_markup(step.label), folded(fmt::format("frames ({})", step.frames.size()), frames),
        folded(fmt::format("kernel log ({})", step.kernel_log.size()), log), step.seconds);
  }
  return rows.empty() ? "" : "<h3>Steps</h3><table class=\"steps\">\n" + rows + "</table>\n";
}

/// Each step gets the same width: a boot lasts seconds, and a whole capture only milliseconds.
double position(const std::vector<StepResult>& steps, SimTime time) {
  size_t index = 0;
  while (index + 1 < steps.size() && time > steps[index].end) ++index;
  const StepResult& step = steps[index];
  const double length = std::max(seconds(step.end - step.begin), 1e-9);
  const double place = std::clamp(seconds(time - step.begin) / length, 0.0, 1.0);
  return label_width + (chart_width - label_width - 2) * (static_cast<double>(index) + place) /
                           static_cast<double>(steps.size());
}

std::string timeline(const ScenarioResult& result) {
  if (result.timeline.empty() || result.steps.empty()) return "";
  std::map<std::string, double> lanes;
  for (const TimelineEvent& event : result.timeline) lanes[event.lane] = 0;
  double height = lane_height;
  std::string shapes;
  for (auto& [name, top] : lanes) {
    top = height;
    height += lane_height;
    shapes += fmt::format(R"(<text x="0" y="{}">{}</text>)", top + 14, escape_markup(name));
  }
  const double band = (chart_width - label_width - 2) / static_cast<double>(result.steps.size());
  double left = label_width;
  for (const StepResult& step : result.steps) {
    shapes += fmt::format(
        R"(<rect class="band" x="{:.1f}" width="{:.1f}" height="{}"><title>{}</title></rect>)"
        R"(<text x="{:.1f}" y="14">{}</text>)",
        left, band, height, escape_markup(step.label), left + 2, escape_markup(step.number));
    left += band;
  }
  std::string rows;
  for (const TimelineEvent& event : result.timeline) {
    const std::string text = escape_markup(event.text);
    const std::string_view style = event.error ? "bad" : "";
    shapes += fmt::format(
        "<rect class=\"tick {}\" x=\"{:.1f}\" y=\"{}\" width=\"2\" height=\"15\">"
        "<title>{:.6f} s {}</title></rect>\n",
        style, position(result.steps, event.time), lanes[event.lane] + 3, seconds(event.time),
        text);
    rows += fmt::format("<tr class=\"{}\"><td>{:.6f}<td>{}<td>{}\n", style, seconds(event.time),
                        escape_markup(event.lane), text);
  }
  return fmt::format(
      "<h3>Timeline</h3><svg role=\"img\" aria-label=\"Events by step\" viewBox=\"0 0 {} {}\">{}"
      "</svg>\n<details><summary class=\"quiet\">events ({})</summary><table class=\"events\">\n{}"
      "</table></details>\n",
      chart_width, height, shapes, result.timeline.size(), rows);
}

std::string scenario(const ScenarioResult& result, bool open) {
  return fmt::format(R"(<details class="scenario"{0}><summary><span class="verdict {1}">{1}</span>
<b>{2}</b> <span class="quiet">{3}</span><span class="quiet right">{4:.1f} s</span></summary><div>
<p class="quiet">{5}</p>{6}<pre>{7}</pre>
{8}{9}{10}</div></details>
)",
                     open ? " open" : "", name_of(result.verdict), escape_markup(result.name),
                     escape_markup(result.summary), result.seconds, escape_markup(result.machine),
                     problems(result), escape_markup(result.command), pictures(result),
                     timeline(result), steps(result));
}

std::string coverage(const SuiteResult& suite) {
  struct BlockCoverage {
    size_t touched = 0;
    size_t total = 0;
    std::string rows;
  };
  std::map<std::string, BlockCoverage> blocks;
  BlockCoverage all;
  for (const RegisterCoverage& entry : total_coverage(suite)) {
    const bool touched = entry.reads + entry.writes > 0;
    for (BlockCoverage* sum : {&blocks[entry.block], &all}) {
      sum->touched += touched ? 1 : 0;
      ++sum->total;
    }
    blocks[entry.block].rows +=
        fmt::format("<tr class=\"{}\"><td>{}<td>{}<td>{}\n", touched ? "" : "bad",
                    escape_markup(entry.name), entry.reads, entry.writes);
  }
  if (blocks.empty()) return "";
  std::string out = fmt::format(
      "<h2>Register coverage</h2><p>The drivers touched {} of {} modelled registers.</p>\n"
      "<table class=\"blocks\">\n",
      all.touched, all.total);
  for (const auto& [name, block] : blocks) {
    out += fmt::format(R"(<tr><td><details><summary>{0}</summary><table class="registers">
<tr><th>register<th>reads<th>writes
{1}</table></details><td style="width:16rem"><meter value="{2}" max="{3}"></meter> {2} of {3}
)",
                       escape_markup(name), block.rows, block.touched, block.total);
  }
  return out + "</table>\n";
}

}  // namespace

std::string html_report(const SuiteResult& suite) {
  std::string page =
      fmt::format("{}<h1>ipuemu test report</h1>\n{}<h2>What was found</h2><p>{}</p>\n", page_head,
                  tested_table(suite), tally(suite));
  if (const std::string reply = reply_text(suite); !reply.empty())
    page += fmt::format("<pre>{}</pre>\n", escape_markup(reply));
  for (const bool first : {true, false}) {
    for (const ScenarioResult& result : suite) {
      if (result.is_failure() == first) page += scenario(result, first || suite.size() == 1);
    }
  }
  return page + coverage(suite) + "</body></html>\n";
}

}  // namespace ipuemu
