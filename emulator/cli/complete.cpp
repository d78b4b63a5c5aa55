// Shell completion, from the commands' own declarations. The scripts in tools/install call this.

#include <fmt/core.h>
#include <glob.h>

#include <algorithm>
#include <set>
#include <span>

#include "base/text.h"
#include "cache/boot/driver_profile.h"
#include "cache/modules/guest_kernel.h"
#include "camera/scene/scene.h"
#include "cli/program.h"
#include "machine/server/device_server.h"
#include "testing/scenario/suite.h"

namespace ipuemu {
namespace {

using Candidates = std::set<std::string>;
using TypedWords = std::span<const std::string>;

template <class Items>
void offer_names(const Items& items, Candidates& candidates) {
  for (const auto& item : items) candidates.emplace(item.name);
}

void offer_files(const std::string& start, Candidates& candidates) {
  glob_t found{};
  if (glob((start + "*").c_str(), GLOB_NOESCAPE, nullptr, &found) == 0) {
    candidates.insert(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  }
  globfree(&found);
}

/// With no candidate the shell offers files, so they are added only beside names.
Candidates value_candidates(const Options::Option& option, const std::string& start) {
  Candidates candidates;
  if (option.name == "--board") offer_names(built_in_boards(), candidates);
  if (option.name == "--scene") offer_names(built_in_scenes(), candidates);
  if (option.name == "--patch") {
    for (const std::string& patch : built_in_patches()) candidates.insert(patch);
  }
  if (option.name == "--profile") offer_names(built_in_profiles(), candidates);
  if (option.name == "--tag") {
    for (const Scenario& scenario : find_scenarios({})) {
      candidates.insert(scenario.tags.begin(), scenario.tags.end());
    }
  }
  if (option.name == "--fault") offer_names(machine_catalog().faults, candidates);

  const std::vector<std::string> forms = split(option.value_name, '|');
  for (const std::string& form : forms) {
    if (form == "FAULT") offer_names(machine_catalog().faults, candidates);
    if (form == "CHECK") offer_names(machine_catalog().checks, candidates);
    if (form == "SCENARIO") offer_names(find_scenarios({}), candidates);
    if (std::ranges::none_of(form, [](char c) { return c >= 'A' && c <= 'Z'; })) {
      candidates.insert(form);
    }
  }
  const auto is_path = [](const std::string& form) { return form == "FILE" || form == "DIR"; };
  if (!candidates.empty() && std::ranges::any_of(forms, is_path)) offer_files(start, candidates);
  return candidates;
}

Candidates argument_candidates(const SubcommandEntry& entry, TypedWords before,
                               const std::string& start) {
  if (std::ranges::count(before, "--") != 0) return {};
  const std::unique_ptr<Subcommand> command = entry.make();
  Options options;
  command->declare(options);
  Verbosity verbosity;
  verbosity.declare(options);

  Candidates names{"--help"};
  const Options::Option* positional = nullptr;
  for (const Options::Option& option : options.all()) {
    if (!option.name.starts_with('-')) {
      if (positional == nullptr) positional = &option;
      continue;
    }
    const std::string name = split(option.name, ',').back();
    const bool stands_alone = option.optional_value && start.starts_with('-');
    if (!before.empty() && before.back() == name && !option.value_name.empty() && !stands_alone) {
      return value_candidates(option, start);
    }
    names.insert(name);
  }
  return start.starts_with('-') || positional == nullptr ? names
                                                         : value_candidates(*positional, start);
}

Candidates candidates_after(TypedWords before, const std::string& start) {
  Candidates candidates;
  if (start.starts_with('-') && before.empty()) candidates = {"--help", "--version"};
  for (const SubcommandEntry& entry : subcommands()) {
    const std::vector<std::string> name = split(entry.name, ' ');
    const auto [word, typed] = std::ranges::mismatch(name, before);
    if (word == name.end()) return argument_candidates(entry, before.subspan(name.size()), start);
    if (typed == before.end()) candidates.insert(*word);
  }
  return candidates;
}

class CompleteCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.list("words", "WORD", "After --, the command line up to the cursor", words_);
  }

  int run() override {
    // Bash makes three words of --name=value.
    if (words_.empty() || words_.back() == "=") words_.emplace_back();
    std::erase(words_, "=");
    const std::string& start = words_.back();
    for (const std::string& candidate :
         candidates_after(TypedWords(words_).first(words_.size() - 1), start)) {
      if (candidate.starts_with(start)) fmt::print("{}\n", candidate);
    }
    return 0;
  }

 private:
  std::vector<std::string> words_;
};

const Registration<CompleteCommand> complete_command(
    "complete", "Print what may complete a command line; shell completion calls this");

}  // namespace
}  // namespace ipuemu
