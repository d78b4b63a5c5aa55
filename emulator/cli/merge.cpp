#include "base/input_files.h"
#include "cli/suite_arguments.h"
#include "testing/report/comparison.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

class MergeCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.list("results", "DIR|FILE", "Each shard's --out folder, or its results.json", places_)
        .required = true;
    reports_.declare(options);
  }

  int run() override {
    for (const std::string& place : places_) protect_input(results_file(place));
    reports_.prepare();
    std::vector<StoredResults> shards;
    for (const std::string& place : places_) {
      const Path file = results_file(place);
      shards.push_back(parse_json_report(read_file(file), file.string()));
    }
    const SuiteResult suite = merge(std::move(shards));
    require_some_run(suite);
    reports_.print(describe(tested_in(suite)));
    for (const ScenarioResult& result : suite) reports_.print_result(result, "");
    reports_.print(tally(suite) + "\n");
    reports_.write(suite);
    if (const std::string reply = reply_text(suite); !reply.empty()) reports_.print("\n" + reply);
    return to_number(exit_status(suite));
  }

 private:
  std::vector<std::string> places_;
  ReportArguments reports_;
};

const Registration<MergeCommand> merge_command("merge",
                                               "Join the results of test shards into one report");

}  // namespace
}  // namespace ipuemu
