#pragma once

#include "base/process.h"
#include "cache/patches/patched_tree.h"
#include "emulator/cache/own_cache.h"

namespace ipuemu {

/// A few camera modules laid out as in Linux: once as the kernel's source, and once as a git
/// repository in which the tests write their patches.
class TinyKernel : public OwnCache {
 protected:
  static inline const std::string ipu7 = "drivers/staging/media/ipu7/";
  static inline const std::string ipu6 = "drivers/media/pci/intel/ipu6/";
  static inline const std::string i2c = "drivers/media/i2c/";
  static inline const std::string core = "drivers/media/v4l2-core/";

  TinyKernel() {
    set("GIT_CONFIG_GLOBAL", "/dev/null");
    set("GIT_CONFIG_NOSYSTEM", "1");
    for (const std::string who : {"GIT_AUTHOR_", "GIT_COMMITTER_"}) {
      set(who + "NAME", "A Developer");
      set(who + "EMAIL", "developer@example.org");
    }
    SourceFiles files{
        {"MAINTAINERS", ""},
        {"mm/slub.c", ""},
        {"drivers/media/usb/uvc/uvc_driver.c", ""},
        {"include/linux/device.h", ""},
        {"include/linux/videodev2.h", "#include <uapi/linux/videodev2.h>\n"},
        {"include/uapi/linux/videodev2.h", ""},
        {"include/media/v4l2-subdev.h", "#include <linux/videodev2.h>\n"},
        {"include/media/ipu6-pci-table.h", ""},
        {"include/media/rc-core.h", ""},
        {core + "v4l2-dev.c", "#include <media/v4l2-subdev.h>\n#include \"v4l2-priv.h\"\n"},
        {core + "v4l2-spi.c", ""},
        {core + "v4l2-priv.h", ""},
        {core + "v4l2-cci.c", "#include <linux/device.h>\n"},
        {"drivers/media/pci/intel/ipu-bridge.c", ""},
        {i2c + "Kconfig", ""},
        {i2c + "ov13b10.c", "#include <media/v4l2-subdev.h>\n"},
        {i2c + "ov2740.c", "#include <media/v4l2-subdev.h>\n"},
        {ipu6 + "ipu6.c", "#include <media/ipu6-pci-table.h>\n"},
        {ipu6 + "ipu6-isys.c", "#include <media/v4l2-subdev.h>\n"},
        {ipu7 + "ipu7.c", "#include \"ipu7.h\"\n"},
        {ipu7 + "ipu7.h", "#include \"abi/boot.h\"\n"},
        {ipu7 + "abi/boot.h", ""},
        {ipu7 + "ipu7-isys.c", "#include <media/v4l2-subdev.h>\n#include \"ipu7.h\"\n"}};
    for (auto& [name, text] : files) {
      for (int line = 1; line <= 40; ++line) {
        text += fmt::format("\t/* {} */ line({});\n", Path(name).stem().string(), line);
      }
    }
    files[".config"] = "CONFIG_COMPAT=y\nCONFIG_VIDEO_DEV=m\n# CONFIG_SPI is not set\n";
    files[core + "Makefile"] =
        "videodev-objs\t:= v4l2-dev.o\nvideodev-$(CONFIG_SPI) += v4l2-spi.o\n"
        "obj-$(CONFIG_V4L2_CCI) += v4l2-cci.o\nobj-$(CONFIG_VIDEO_DEV) += videodev.o\n";
    files["drivers/media/pci/intel/Makefile"] =
        "obj-$(CONFIG_IPU_BRIDGE) += ipu-bridge.o\nobj-$(CONFIG_VIDEO_INTEL_IPU6) += ipu6/\n";
    files[i2c + "Makefile"] =
        "obj-$(CONFIG_VIDEO_OV13B10) += ov13b10.o\nobj-$(CONFIG_VIDEO_OV2740) += ov2740.o\n";
    for (const auto& [place, n] : {std::pair(ipu6, 6), std::pair(ipu7, 7)}) {
      files[place + "Makefile"] = fmt::format(
          "intel-ipu{0}-y := ipu{0}.o\nintel-ipu{0}-isys-objs += \\\n\tipu{0}-isys.o\n"
          "obj-$(CONFIG_VIDEO_INTEL_IPU{0}) += intel-ipu{0}.o intel-ipu{0}-isys.o\n",
          n);
    }
    write_sources(files, kernel.source);
    write_sources(files, repository);
    shell("git init -q && git add -A && git commit -qm base && git tag base");
  }

  /// Runs in the repository, whose parent is `folder`.
  std::string shell(const std::string& script) const {
    return run_checked({.arguments = {"sh", "-ec", script}, .directory = repository});
  }

  /// Appends to a numbered line of a file.
  void edit(const std::string& path, int line, const std::string& more = " edited") const {
    std::string text = read_file(repository / path);
    write_file(repository / path,
               text.insert(text.find('\n', text.find(fmt::format("line({})", line))), more));
  }

  void commit(const std::string& subject = "media: edit") const {
    shell("git add -A && git commit -qm '" + subject + "'");
  }

  /// The commits so far as one mailbox.
  std::string mailed(const std::string& name = "series.mbox") const {
    shell("git format-patch --stdout base >../" + name);
    return folder / name;
  }

  /// What is not committed yet as a diff, which is then undone.
  std::string diffed(const std::string& name = "change.diff") const {
    shell("git add -A && git diff --cached >../" + name + " && git reset -q --hard");
    return folder / name;
  }

  PatchedTree patched(std::vector<std::string> patches) const {
    KernelOptions all = options;
    all.patches = std::move(patches);
    return patch_tree(kernel, all);
  }

  const Path repository = folder / "repository";
  KernelChoice kernel{"7.4.0-test", {}, {}, folder / "linux", folder / "linux"};
  KernelOptions options;
};

inline auto has_note(const std::string& words) {
  return testing::Contains(testing::HasSubstr(words));
}

}  // namespace ipuemu
