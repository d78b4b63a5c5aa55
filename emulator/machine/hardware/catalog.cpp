#include "machine/hardware/catalog.h"

#include <algorithm>

#include "camera/scene/stage.h"
#include "machine/firmware/contract.h"
#include "machine/hardware/machine.h"

namespace ipuemu {
namespace {

void merge(std::vector<Declaration>& all, const std::vector<Declaration>& more) {
  for (const Declaration& declaration : more) {
    const auto place = std::ranges::lower_bound(all, declaration.name, {}, &Declaration::name);
    if (place == all.end() || place->name != declaration.name) all.insert(place, declaration);
  }
}

Catalog collect() {
  Catalog all;
  const auto stage = std::make_shared<Stage>();
  for (const Board& board : built_in_boards()) {
    const Catalog catalog = Machine(board, stage, {}).simulation().catalog();
    merge(all.checks, catalog.checks);
    merge(all.faults, catalog.faults);
    merge(all.events, catalog.events);
    merge(all.probes, catalog.probes);
  }
  for (const IpufwDeclaration& check : contract_checks()) {
    merge(all.checks, {firmware_check(check.name, check.summary)});
  }
  return all;
}

}  // namespace

const Catalog& machine_catalog() {
  static const Catalog catalog = collect();
  return catalog;
}

}  // namespace ipuemu
