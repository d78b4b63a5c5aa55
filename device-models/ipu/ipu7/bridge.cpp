#include "ipu/ipu7/bridge.h"

namespace ipuemu {

Bridge::Bridge(const BlockName& name, Simulation& simulation, std::function<void()> mask_changed)
    : RegisterBlock(name, simulation), mask_changed_(std::move(mask_changed)) {}

const Register* Bridge::missing_setup() const {
  if (masked_) return &global_mask_;
  if ((misc_.value() & bit(8)) == 0) return &misc_;
  if (hash_1_.value() == 0) return &hash_1_;
  if (hash_2_.value() == 0 && hash_3_.value() == 0) return &hash_2_;
  return nullptr;
}

void Bridge::raise_translation_error() {
  translation_error_.set(1);
  status_.set(status_.value() | errors_.value());
}

}  // namespace ipuemu
