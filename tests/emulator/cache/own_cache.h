#pragma once

#include <gmock/gmock.h>

#include <map>

#include "base/private_dir.h"
#include "cache/store/cache.h"

namespace ipuemu {

/// An empty cache, whose path has what make, the loader and QEMU's options would trip over.
class OwnCache : public testing::Test {
 protected:
  OwnCache() {
    set("IPUEMU_CACHE", folder / "my cache, 100%: $ORIGIN");
    link_ = plain_cache_dir();
  }
  ~OwnCache() override {
    if (fs::is_symlink(link_)) fs::remove_all(link_.parent_path());
    for (const auto& [name, value] : saved_) {
      value ? setenv(name.c_str(), value->c_str(), 1) : unsetenv(name.c_str());
    }
  }

  void set(const std::string& name, const std::string& value) {
    const char* old = getenv(name.c_str());
    saved_.emplace(name, old != nullptr ? std::optional<std::string>(old) : std::nullopt);
    setenv(name.c_str(), value.c_str(), 1);
  }

  Path script(const std::string& name, const std::string& text) {
    write_file(folder / name, "#!/bin/sh\n" + text);
    fs::permissions(folder / name, fs::perms::owner_all);
    return folder / name;
  }

  PrivateDir folder;

 private:
  Path link_;
  std::map<std::string, std::optional<std::string>> saved_;
};

inline testing::AssertionResult fails(ExitStatus status, const std::string& words,
                                      const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.status() == status && std::string(error.what()).find(words) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << static_cast<int>(error.status()) << ": " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

}  // namespace ipuemu
