#pragma once

// Finds the cameras of a media device by the entities' functions and links, never by their names.

#include <linux/media.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <map>
#include <string>
#include <vector>

namespace ipuemu {

/// A receiver's source pad, and the capture node behind it.
struct ReceiverOutput {
  std::string video;
  media_link_desc link{};
};

/// The way from a sensor to memory. A node is empty if its entity is absent or has none.
struct CameraRoute {
  uint32_t port = 0;  ///< Port N is the Nth receiver.
  std::string sensor_name;
  uint32_t sensor_function = 0;
  std::string media;
  std::string sensor;
  std::string lens;
  std::string receiver;
  std::string video;
  uint32_t sensor_pad = 0;
  uint32_t receiver_pad = 0;
  media_link_desc video_link{};
  std::map<uint32_t, ReceiverOutput> outputs{};  ///< By pad. `video` is the first.
};

class MediaGraph {
 public:
  /// `get_topology` is MEDIA_IOC_G_TOPOLOGY on the node `media`, and throws if that fails.
  template <class Ioctl>
  MediaGraph(std::string media, Ioctl get_topology) : media_(std::move(media)) {
    media_v2_topology all{};
    get_topology(&all);
    std::vector<media_v2_entity> entities(all.num_entities);
    std::vector<media_v2_interface> interfaces(all.num_interfaces);
    std::vector<media_v2_pad> pads(all.num_pads);
    std::vector<media_v2_link> links(all.num_links);
    all.ptr_entities = reinterpret_cast<uintptr_t>(entities.data());
    all.ptr_interfaces = reinterpret_cast<uintptr_t>(interfaces.data());
    all.ptr_pads = reinterpret_cast<uintptr_t>(pads.data());
    all.ptr_links = reinterpret_cast<uintptr_t>(links.data());
    get_topology(&all);
    entities_ = by_id(entities);
    sort_links(links, by_id(pads), by_id(interfaces));
  }

  /// One for each receiver that has a source and a capture node.
  std::vector<CameraRoute> routes() const {
    std::vector<CameraRoute> routes;
    uint32_t port = 0;
    for (const auto& [id, entity] : entities_) {
      if (entity.function != MEDIA_ENT_F_VID_IF_BRIDGE) continue;
      CameraRoute route = route_through(id);
      route.port = port++;
      if (!route.sensor_name.empty() && !route.video.empty()) routes.push_back(std::move(route));
    }
    return routes;
  }

 private:
  template <class Object>
  static std::map<uint32_t, Object> by_id(const std::vector<Object>& objects) {
    std::map<uint32_t, Object> found;
    for (const Object& object : objects) found.emplace(uint32_t{object.id}, object);
    return found;
  }

  void sort_links(const std::vector<media_v2_link>& links, std::map<uint32_t, media_v2_pad> pads,
                  std::map<uint32_t, media_v2_interface> interfaces) {
    const auto end_at = [&](uint32_t id) {
      const media_v2_pad& pad = pads[id];
      return media_pad_desc{pad.entity_id, static_cast<uint16_t>(pad.index), pad.flags, {}};
    };
    for (const media_v2_link& link : links) {
      const uint32_t source = link.source_id;
      const uint32_t sink = link.sink_id;
      const uint32_t type = link.flags & ~uint32_t{0} << 28;
      if (type == MEDIA_LNK_FL_INTERFACE_LINK) {
        nodes_[sink] = interfaces[source].devnode;
      } else if (type == MEDIA_LNK_FL_DATA_LINK) {
        data_links_.push_back({end_at(source), end_at(sink), MEDIA_LNK_FL_ENABLED, {}});
      } else if (function_of(sink) == MEDIA_ENT_F_LENS) {
        lenses_[source] = sink;
      }
    }
  }

  uint32_t function_of(uint32_t entity) const {
    return entities_.contains(entity) ? entities_.at(entity).function : 0;
  }

  std::string node_of(uint32_t entity) const {
    if (!nodes_.contains(entity)) return {};
    const media_v2_intf_devnode node = nodes_.at(entity);
    const std::string link =
        "/sys/dev/char/" + std::to_string(node.major) + ":" + std::to_string(node.minor);
    std::array<char, PATH_MAX> target{};
    if (readlink(link.c_str(), target.data(), target.size() - 1) < 0) return {};
    const std::string_view folder = target.data();
    return "/dev/" + std::string(folder.substr(folder.rfind('/') + 1));
  }

  CameraRoute route_through(uint32_t receiver) const {
    CameraRoute route;
    route.media = media_;
    route.receiver = node_of(receiver);
    for (const media_link_desc& link : data_links_) {
      const uint32_t source = link.source.entity;
      if (link.sink.entity == receiver) {
        route.sensor_name = entities_.at(source).name;
        route.sensor_function = function_of(source);
        route.sensor = node_of(source);
        route.sensor_pad = link.source.index;
        route.receiver_pad = link.sink.index;
        if (lenses_.contains(source)) route.lens = node_of(lenses_.at(source));
      }
      if (source == receiver && function_of(link.sink.entity) == MEDIA_ENT_F_IO_V4L) {
        route.outputs.try_emplace(link.source.index,
                                  ReceiverOutput{node_of(link.sink.entity), link});
      }
    }
    if (!route.outputs.empty()) {
      route.video = route.outputs.begin()->second.video;
      route.video_link = route.outputs.begin()->second.link;
    }
    return route;
  }

  std::string media_;
  std::map<uint32_t, media_v2_entity> entities_;
  std::map<uint32_t, media_v2_intf_devnode> nodes_;
  std::map<uint32_t, uint32_t> lenses_;
  std::vector<media_link_desc> data_links_;
};

}  // namespace ipuemu
