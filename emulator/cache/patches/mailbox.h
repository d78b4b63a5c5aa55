#pragma once

// From the bytes of a mailbox, a mail or a bare diff to patches, as `git am` reads them.

#include <set>

#include "base/process.h"
#include "cache/boot/provenance.h"

namespace ipuemu {

struct Patch {
  TestedPatch record;
  std::string name;  ///< For messages.
  std::string diff;
  Arguments git_options{};        ///< What `git apply` needs to read it.
  std::set<std::string> paths{};  ///< Old and new, as `git apply` takes them.
  bool built_in = false;
};

struct Series {
  std::vector<Patch> patches{};
  std::vector<std::string> notes{};  ///< What was passed over.
};

constexpr size_t most_patch_bytes = size_t{64} << 20;
constexpr size_t most_mails = 1000;

/// The bytes may be compressed. A diff that is damaged is bad input, which says `name`.
Series read_mailbox(std::string_view bytes, const std::string& name);

}  // namespace ipuemu
