#include "runtime/host.h"

#include <vector>

namespace ipuemu::firmware {
namespace {

std::vector<IpufwDeclaration>& registry() {
  static std::vector<IpufwDeclaration> all;
  return all;
}

}  // namespace

template <IpufwDeclarationKind Kind>
Declared<Kind>::Declared(const char* id, const char* summary) : name(id) {
  registry().push_back({Kind, id, summary});
}

template struct Declared<ipufw_declare_event>;
template struct Declared<ipufw_declare_check>;
template struct Declared<ipufw_declare_fault>;

std::span<const IpufwDeclaration> declarations() { return registry(); }

}  // namespace ipuemu::firmware
