#include "machine/vfio/connection.h"

#include <fmt/core.h>
#include <linux/vfio.h>

#include <cerrno>
#include <cstring>

namespace ipuemu::vfio {
namespace {

static_assert(PciDevice::config_region == VFIO_PCI_CONFIG_REGION_INDEX);

// Enough for 4 GiB in single pages, as a guest with an IOMMU maps them.
constexpr size_t most_dma_ranges = 1U << 20;

template <class T>
T parse(const Message& message) {
  T value{};
  if (message.payload.size() < sizeof value) {
    throw Malformed(fmt::format("command {} has {} bytes of payload, but needs {}",
                                to_number(message.header.command), message.payload.size(),
                                sizeof value));
  }
  std::memcpy(&value, message.payload.data(), sizeof value);
  return value;
}

/// Grows `bytes`, and returns the new part.
std::span<std::byte> extend(std::vector<std::byte>& bytes, size_t size) {
  bytes.resize(bytes.size() + size);
  return std::span(bytes).last(size);
}

template <class T>
int append(std::vector<std::byte>& bytes, const T& value) {
  std::memcpy(extend(bytes, sizeof value).data(), &value, sizeof value);
  return 0;
}

}  // namespace

Connection::Connection(PciDevice& device, SharedRam& ram) : device_(device), ram_(ram) {}

Connection::~Connection() { device_.memory().clear(); }

std::vector<std::byte> Connection::handle(Message message) {
  Header header = message.header;
  if ((header.flags & Header::type_mask) != 0) throw Malformed("it is not a command");
  if (!negotiated_ && header.command != Command::version) {
    throw Malformed(fmt::format("command {} came before the version", to_number(header.command)));
  }
  Bytes reply(sizeof header);
  const int error = dispatch(message, reply);
  if ((header.flags & Header::no_reply) != 0) return {};
  if (error != 0) reply.resize(sizeof header);
  header.size = static_cast<uint32_t>(reply.size());
  header.flags = Header::is_reply | (error != 0 ? Header::is_error : 0);
  header.error = static_cast<uint32_t>(error);
  std::memcpy(reply.data(), &header, sizeof header);
  return reply;
}

int Connection::dispatch(Message& message, Bytes& reply) {
  switch (message.header.command) {
    case Command::version:
      return negotiate(message, reply);
    case Command::dma_map:
      return map_dma(message);
    case Command::dma_unmap:
      return unmap_dma(message, reply);
    case Command::device_info:
      return append(reply,
                    DeviceInfo{sizeof(DeviceInfo), VFIO_DEVICE_FLAGS_PCI | VFIO_DEVICE_FLAGS_RESET,
                               VFIO_PCI_NUM_REGIONS, VFIO_PCI_NUM_IRQS});
    case Command::region_info:
      return describe_region(message, reply);
    case Command::irq_info:
      return describe_irq(message, reply);
    case Command::set_irqs:
      return interrupts_.configure(parse<SetIrqs>(message), std::move(message.descriptors));
    case Command::region_read:
    case Command::region_write:
      return access_region(message, reply);
    case Command::reset:
      device_.bus_reset();
      return 0;
  }
  return ENOTSUP;
}

int Connection::negotiate(const Message& message, Bytes& reply) {
  const auto version = parse<Version>(message);
  if (version.major != 0) {
    throw Malformed(fmt::format("it asks for version {}.{}, not 0", version.major, version.minor));
  }
  negotiated_ = true;
  append(reply, Version{0, 0});
  const std::string limits =
      fmt::format(R"({{"capabilities":{{"max_msg_fds":{},"max_data_xfer_size":{}}}}})",
                  most_descriptors, largest_transfer);
  std::memcpy(extend(reply, limits.size() + 1).data(), limits.data(), limits.size());
  return 0;
}

int Connection::map_dma(const Message& message) {
  const auto request = parse<DmaMap>(message);
  // ROM and the like come without a descriptor. No camera has any business there.
  if (message.descriptors.empty()) {
    ram_.note_unshared(request.address, request.size);
    return 0;
  }
  if (device_.memory().range_count() == most_dma_ranges) return ENOSPC;
  auto host = ram_.map(message.descriptors.front().get(), request.offset, request.size);
  if (!host) return errno;
  const bool writable = (request.flags & DmaMap::writable) != 0;
  return device_.memory().map({request.address}, {std::move(host), request.size, writable})
             ? 0
             : EEXIST;
}

int Connection::unmap_dma(const Message& message, Bytes& reply) {
  const auto request = parse<DmaUnmap>(message);
  if ((request.flags & ~DmaUnmap::all) != 0) return ENOTSUP;
  if (request.flags == DmaUnmap::all) {
    device_.memory().clear();
  } else {
    device_.memory().unmap({request.address}, request.size);
  }
  return append(reply, request);
}

int Connection::describe_region(const Message& message, Bytes& reply) const {
  const uint32_t index = parse<vfio_region_info>(message).index;
  if (index >= VFIO_PCI_NUM_REGIONS) return EINVAL;
  vfio_region_info info{};
  info.argsz = sizeof info;
  info.index = index;
  info.size = device_.region_size(index);
  if (info.size != 0) info.flags = VFIO_REGION_INFO_FLAG_READ | VFIO_REGION_INFO_FLAG_WRITE;
  return append(reply, info);
}

int Connection::describe_irq(const Message& message, Bytes& reply) const {
  const uint32_t index = parse<vfio_irq_info>(message).index;
  if (index >= VFIO_PCI_NUM_IRQS) return EINVAL;
  const uint32_t kind = index == VFIO_PCI_INTX_IRQ_INDEX
                            ? VFIO_IRQ_INFO_MASKABLE | VFIO_IRQ_INFO_AUTOMASKED
                            : VFIO_IRQ_INFO_NORESIZE;
  return append(reply, vfio_irq_info{sizeof(vfio_irq_info), VFIO_IRQ_INFO_EVENTFD | kind, index,
                                     interrupts_.count(index)});
}

int Connection::access_region(const Message& message, Bytes& reply) {
  const auto access = parse<RegionAccess>(message);
  const uint32_t size = device_.region_size(access.region);
  if (access.count > largest_transfer || access.offset > size ||
      access.count > size - access.offset) {
    return EINVAL;
  }
  const auto offset = static_cast<uint32_t>(access.offset);
  interrupts_.withdraw_stale_intx();
  append(reply, access);
  if (message.header.command == Command::region_read) {
    const std::span<std::byte> data = extend(reply, access.count);
    device_.region_read(access.region, offset, data);
    if (access.region == PciDevice::config_region && offset == 0) hide_power_management(data);
    return 0;
  }
  const auto data = std::span(message.payload).subspan(sizeof access);
  if (data.size() != access.count) {
    throw Malformed(fmt::format("it writes {} bytes, but carries {}", access.count, data.size()));
  }
  device_.region_write(access.region, offset, data);
  return 0;
}

void Connection::hide_power_management(std::span<std::byte> config) const {
  // QEMU reads the whole space once, and if it finds power management there, it unmaps the BARs in
  // D3 and makes them read as zero. Hidden from that one read, the capability still works for the
  // guest, and the function itself answers (and notices) an access in D3.
  const uint8_t power_at = device_.identity().power_at;
  if (power_at != 0 && config.size() > power_at) config[power_at] = std::byte{};
}

}  // namespace ipuemu::vfio
