#include <CLI/CLI.hpp>

#include <algorithm>
#include <csignal>
#include <span>

#include "base/error.h"
#include "base/interrupt.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/command_line.h"
#include "cli/program.h"

namespace ipuemu {
namespace {

void add_option(CLI::App& app, const Options::Option& option) {
  const auto parse_each = [option](const CLI::results_t& values) {
    try {
      for (const std::string& value : values) option.parse(CommandLine::unguarded(value));
    } catch (const Error& error) {
      throw Error(error.status(), option.name + ": " + error.what());
    }
    return true;
  };
  CLI::Option* added = nullptr;
  if (option.value_name.empty()) {
    added = app.add_flag_callback(option.name, [option] { option.parse(""); }, option.help);
  } else {
    added = app.add_option(option.name, CLI::callback_t(parse_each), option.help);
    added->type_name(option.optional_value ? "[" + option.value_name + "]" : option.value_name);
  }
  if (option.repeats) added->take_all();
  if (option.repeats && added->get_positional()) added->expected(1, -1)->allow_extra_args();
  if (option.required) added->required();
  if (!option.group.empty()) added->group(option.group);
}

/// Adds "test", or "checkout" under "driver".
CLI::App& add_subcommand(CLI::App& program, const SubcommandEntry& entry) {
  const std::vector<std::string> words = split(entry.name, ' ');
  CLI::App* parent = &program;
  if (words.size() > 1) {
    const auto known =
        program.get_subcommands([&](CLI::App* app) { return app->check_name(words[0]); });
    parent = known.empty() ? program.add_subcommand(words[0]) : known.front();
    parent->description((known.empty() ? "One of: " : parent->get_description() + ", ") + words[1]);
  }
  parent->require_subcommand(1);
  return *parent->add_subcommand(words.back(), entry.summary)->require_subcommand(0, 0);
}

void refuse_unknown_command(const std::string& word) {
  std::vector<std::string> names;
  for (const SubcommandEntry& entry : subcommands()) names.push_back(split(entry.name, ' ')[0]);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  if (!word.starts_with('-')) index_of_name("command", word, names);
}

/// Takes "-v capture" as "capture -v".
void move_verbosity_behind_command(std::vector<std::string>& words) {
  const auto command = std::ranges::find_if_not(words, [](const std::string& word) {
    return word == "-v" || word == "--verbose" || word == "-q" || word == "--quiet";
  });
  for (const SubcommandEntry& entry : subcommands()) {
    const std::vector<std::string> name = split(entry.name, ' ');
    const auto [unmatched, rest] = std::mismatch(name.begin(), name.end(), command, words.end());
    if (unmatched != name.end()) continue;
    std::rotate(words.begin(), command, rest);
    return;
  }
}

int run_program(std::vector<std::string> words) {
  CLI::App program(program_summary, "ipuemu");
  program.set_version_flag("--version", program_version());
  program.footer(std::string("Exit status: ") + exit_statuses);

  std::sort(subcommands().begin(), subcommands().end(),
            [](const auto& a, const auto& b) { return a.name < b.name; });
  move_verbosity_behind_command(words);
  Verbosity verbosity;
  std::optional<CommandLine> line;
  std::vector<std::pair<CLI::App*, std::unique_ptr<Subcommand>>> commands;
  for (const SubcommandEntry& entry : subcommands()) {
    const auto& [app, command] =
        commands.emplace_back(&add_subcommand(program, entry), entry.make());
    Options options;
    command->declare(options);
    verbosity.declare(options);
    for (const Options::Option& option : options.all()) add_option(*app, option);
    const std::vector<std::string> name = split(entry.name, ' ');
    if (words.size() < name.size() || !std::equal(name.begin(), name.end(), words.begin()))
      continue;
    line.emplace(std::span(words).subspan(name.size()), options.all());
    words = name;
    words.insert(words.end(), line->words().begin(), line->words().end());
  }

  if (words.empty()) {
    fmt::print(stderr, "{}", program.help());
    return static_cast<int>(ExitStatus::bad_input);
  }
  refuse_unknown_command(words[0]);
  try {
    program.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return program.exit(error);
    throw bad_input("{}; see `ipuemu {} --help`", error.what(), words[0]);
  }
  if (verbosity.quiet) set_log_level(LogLevel::warning);
  if (verbosity.verbose) set_log_level(LogLevel::debug);
  if (line) line->protect_files();
  for (const auto& [app, command] : commands) {
    if (app->parsed()) return command->run();
  }
  return static_cast<int>(ExitStatus::bad_input);
}

}  // namespace

std::string program_version() { return "ipuemu " IPUEMU_VERSION; }

}  // namespace ipuemu

int main(int argc, char** argv) {
  using namespace ipuemu;
  start_logging();
  catch_interrupts();
  try {
    return run_program({argv + 1, argv + argc});
  } catch (const Interrupted& interrupted) {
    // Dying of the signal tells a calling shell to stop its script too.
    std::signal(interrupted.signal, SIG_DFL);
    std::raise(interrupted.signal);
    return 128 + interrupted.signal;
  } catch (const Error& error) {
    log_error("{}", error.what());
    return static_cast<int>(error.status());
  } catch (const std::exception& error) {
    log_error("{}", error.what());
    return static_cast<int>(ExitStatus::infrastructure);
  }
}
