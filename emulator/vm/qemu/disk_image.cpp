#include "vm/qemu/disk_image.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.h"

namespace ipuemu {
namespace {

using namespace std::string_view_literals;

struct Signature {
  size_t offset;
  std::string_view bytes;
  const char* meaning = "";

  bool is_in(std::string_view start) const { return start.substr(offset).starts_with(bytes); }
};

constexpr Signature boot_sector{510, "\x55\xaa"};
constexpr Signature iso_9660{0x8001, "CD001"};

/// qcow2, VMDK twice, VDI, VHD and VHDX. Only QEMU sees the sectors inside them.
constexpr Signature containers[] = {
    {0, "QFI\xfb"},  {0, "KDMV"},    {0, "# Disk DescriptorFile"}, {0x40, "\x7f\x10\xda\xbe"},
    {0, "conectix"}, {0, "vhdxfile"}};

constexpr Signature not_disks[] = {
    {0, "\x1f\x8b\x08", "is compressed; unpack it with gunzip"},
    {0, "\3757zXZ", "is compressed; unpack it with unxz"},
    {0, "\x28\xb5\x2f\xfd", "is compressed; unpack it with unzstd"},
    {0, "BZh", "is compressed; unpack it with bunzip2"},
    {0, "PK\3\4", "is an archive; unpack it with unzip"},
    {0, "\x3a\xff\x26\xed", "is an Android sparse image; expand it with simg2img"},
    {0, "ANDROID!", "is an Android boot partition, not a whole disk"}};

bool has_efi_partition(std::string_view mbr) {
  constexpr std::string_view gpt_or_efi = "\xee\xef"sv;
  for (const size_t type_at : {0x1c2, 0x1d2, 0x1e2, 0x1f2}) {
    if (gpt_or_efi.find(mbr[type_at]) != std::string_view::npos) return true;
  }
  return false;
}

}  // namespace

DiskImage examine_disk(const Path& file) {
  std::string start(0x9000, '\0');
  // Opening a pipe would wait for its writer.
  const Fd disk(open(file.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  const ssize_t size = disk ? pread(disk.get(), start.data(), start.size(), 0) : -1;
  if (size < 0) throw bad_input("cannot read the disk {}: {}", file.string(), last_error());
  if (size == 0) throw bad_input("the disk {} is empty", file.string());
  for (const Signature& kind : not_disks) {
    if (kind.is_in(start)) throw bad_input("{} {}", file.string(), kind.meaning);
  }

  DiskImage image{fs::absolute(file)};
  if (std::ranges::any_of(containers, [&](const Signature& kind) { return kind.is_in(start); })) {
    return image;
  }
  image.is_optical = iso_9660.is_in(start);
  image.may_boot = image.is_optical || boot_sector.is_in(start);
  if (boot_sector.is_in(start) && !has_efi_partition(start)) {
    image.likely_firmware = BootFirmware::bios;
  }
  return image;
}

}  // namespace ipuemu
