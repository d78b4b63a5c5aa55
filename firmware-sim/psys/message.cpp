#include "psys/message.h"

namespace ipuemu::firmware::psys {

const Check malformed{
    "psys.message",
    "[required] A PSYS message must be whole, of a known type and in the right queue"};

namespace {

size_t checked_size(Item item, size_t room) {
  // A slot that was read holds 0xff in the type's low byte.
  if ((item.type & 0xff) == 0xff) {
    throw Refusal(malformed, GeneralError::bad_type,
                  "The driver queued a slot that it had not filled in.\n"
                  "Write the message before moving the write index.");
  }
  if (item.size() < sizeof(Header) || item.size() > room) {
    throw Refusal(malformed, item.size() > room ? GeneralError::too_large : GeneralError::too_small,
                  "A message of type {} claims {} bytes, where {} to {} fit.\n"
                  "Its length counts 32-bit words, the header's too.",
                  item.type, item.size(), sizeof(Header), room);
  }
  return item.size();
}

}  // namespace

Message::Message(Host host, std::span<const std::byte> token) : bytes_(token.begin(), token.end()) {
  bytes_.resize(checked_size(header().item, token.size()));
  if (header().type() != MessageType::indirect) return;

  const auto pointer = at<Indirect>(0);
  const uint32_t address = to_number(pointer.address);
  if (address % 8 != 0) {
    throw Refusal(malformed, GeneralError::alignment,
                  "An INDIRECT message points at IOVA {:#x}.\nAlign messages to 8 bytes.", address);
  }
  bytes_.assign(checked_size(pointer.referred, largest_command), {});
  if (!host.read(pointer.address, bytes_) || header().item.type != pointer.referred.type ||
      header().item.words != pointer.referred.words) {
    throw Refusal(malformed, GeneralError::bad_pointer,
                  "An INDIRECT message promises {} bytes of type {} at IOVA {:#x}, but they are "
                  "not there.\nKeep the message mapped and unchanged until it is answered.",
                  bytes_.size(), pointer.referred.type, address);
  }
}

void Message::require(size_t offset, size_t size) const {
  if (offset + size <= bytes_.size()) return;
  throw Refusal(malformed, GeneralError::too_small,
                "A message of {} bytes needs {} at offset {}.\n"
                "Its length must cover the whole message, with every list.",
                bytes_.size(), size, offset);
}

std::vector<size_t> Message::items(size_t offset, size_t least, const char* what) const {
  const auto list = at<List>(offset);
  std::vector<size_t> offsets;
  offset += list.first;
  for (unsigned index = 0; index < list.count; ++index) {
    if (offset % 4 != 0) {
      throw Refusal(malformed, GeneralError::alignment,
                    "A message's {}s start at offset {}.\nAlign lists to 4 bytes.", what, offset);
    }
    const auto item = at<Item>(offset);
    const bool is_padding = item.type == 0;
    if (item.size() < (is_padding ? sizeof item : least)) {
      throw Refusal(malformed, GeneralError::too_small,
                    "The {} at offset {} of a message claims {} bytes, but needs {}.\n"
                    "A list's offset counts from the list's own field, and lengths are in words.",
                    what, offset, item.size(), least);
    }
    require(offset, item.size());
    if (!is_padding) offsets.push_back(offset);
    offset += item.size();
  }
  return offsets;
}

}  // namespace ipuemu::firmware::psys
