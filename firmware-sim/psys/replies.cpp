#include "psys/replies.h"

namespace ipuemu::firmware::psys {
namespace {

constexpr size_t most_pending = 4096;

const Event reply_event{"psys.reply", "The PSYS firmware answered the driver"};
const Fault reply_late{"psys.reply-late",
                       "A PSYS reply, and all after it, come `value` ms (100) late"};
const Fault reply_instant{"psys.reply-instant",
                          "A PSYS command is answered at once, as the doorbell rings"};
const Fault reply_lost{"psys.reply-lost", "A PSYS reply is never sent"};
const Fault reply_duplicate{"psys.reply-duplicate", "A PSYS reply is sent twice"};
const Fault reply_bad_token{"psys.reply-bad-token",
                            "A PSYS reply echoes `value` (0) in place of the driver's token"};
const Fault reply_bad_graph{"psys.reply-bad-graph", "A PSYS reply names graph `value` (200)"};

struct ReplyKind {
  MessageType command;
  MessageType reply;
  const char* name;
  size_t size;
};

constexpr size_t bare_reply = offsetof(Reply, graph);
constexpr size_t named_reply = offsetof(Reply, queues);
constexpr std::array<ReplyKind, 6> reply_kinds{{
    {MessageType::device_open, MessageType::device_open_ack, "DEV_OPEN_ACK", bare_reply},
    {MessageType::device_close, MessageType::device_close_ack, "DEV_CLOSE_ACK", bare_reply},
    {MessageType::graph_open, MessageType::graph_open_ack, "GRAPH_OPEN_ACK", named_reply},
    {MessageType::graph_close, MessageType::graph_close_ack, "GRAPH_CLOSE_ACK", named_reply},
    {MessageType::task, MessageType::task_done, "TASK_DONE", named_reply},
    {{}, MessageType::general_error, "GENERAL_ERR", bare_reply},
}};

const ReplyKind& find_kind(MessageType ReplyKind::* side, MessageType type) {
  for (const ReplyKind& kind : reply_kinds) {
    if (kind.*side == type) return kind;
  }
  return reply_kinds.back();
}

std::string describe_reply(const Reply& reply) {
  const ReplyKind& kind = find_kind(&ReplyKind::reply, reply.header.type());
  std::string text = kind.name;
  if (kind.size == named_reply) text += fmt::format(" graph {}", reply.graph);
  if (kind.reply == MessageType::task_done) {
    text += fmt::format(" node {} frame {}", reply.node, reply.frame);
  }
  if (reply.error.code != 0) {
    text += fmt::format(" error group {} code {}", reply.error.group, reply.error.code);
  }
  return text;
}

}  // namespace

Replies::Replies(Host host, const QueueSetup& queue) : host_(host), queue_(host, queue) {}

Reply Replies::to(const Header& command) {
  const ReplyKind& kind = find_kind(&ReplyKind::command, command.type());
  Reply reply{};
  reply.header.item = {static_cast<uint16_t>(kind.reply), static_cast<uint16_t>(kind.size / 4)};
  reply.header.token = command.token;
  return reply;
}

void Replies::send(Reply reply, uint8_t message_map, std::chrono::nanoseconds delay) {
  if (reply.error.code != 0) message_map = wants_reply | wants_interrupt;
  if ((message_map & wants_reply) == 0 || pending_.size() >= most_pending) return;
  const auto spoils = [this](const Fault& fault, uint32_t default_value = 0) {
    const std::optional<uint32_t> value = host_.fires(fault, default_value);
    spoiled_ |= value.has_value();
    return value;
  };
  if (spoils(reply_lost)) return;
  if (delay != 0ns && host_.fires(reply_instant)) delay = 0ns;
  if (const auto late = spoils(reply_late, 100)) delay += std::chrono::milliseconds(*late);
  if (const auto token = spoils(reply_bad_token)) reply.header.token = *token;
  if (reply.header.item.size() >= named_reply) {
    if (const auto id = spoils(reply_bad_graph, 200)) reply.graph = static_cast<uint8_t>(*id);
  }
  host_.trace(reply_event, "{}", describe_reply(reply));
  pending_.push_back({reply, (message_map & wants_interrupt) != 0, host_.now() + delay});
  if (host_.fires(reply_duplicate)) pending_.push_back(pending_.back());
}

void Replies::flush() {
  const std::chrono::nanoseconds now = host_.now();
  for (; !pending_.empty() && pending_.front().due <= now; pending_.pop_front()) {
    queue_.push(pending_.front().reply, pending_.front().interrupt);
  }
  if (!queue_.flush()) {
    host_.start_timer(Timer::reply, OutputQueue::retry_interval);
  } else if (!pending_.empty()) {
    host_.start_timer(Timer::reply, pending_.front().due - now);
  }
}

}  // namespace ipuemu::firmware::psys
