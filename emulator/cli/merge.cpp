#include "cli/suite_arguments.h"
#include "testing/report/formats.h"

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
    std::vector<SuiteResult> shards;
    for (const Path place : places_) {
      const Path file = fs::is_directory(place) ? place / "results.json" : place;
      shards.push_back(parse_json_report(read_file(file), file.string()));
    }
    const SuiteResult suite = merge(std::move(shards));
    reports_.prepare();
    for (const ScenarioResult& result : suite) reports_.print_result(result, "");
    reports_.print(tally(suite) + "\n");
    reports_.write(suite);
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
