#include "common/media_graph.h"

#include <fcntl.h>

#include <algorithm>

#include "common/system.h"

namespace ipuemu::agent {
namespace {

template <class Object>
const Object& with_id(const std::vector<Object>& objects, uint32_t id) {
  const auto found = std::find_if(objects.begin(), objects.end(),
                                  [&](const Object& object) { return object.id == id; });
  if (found == objects.end()) fail("MEDIA_IOC_G_TOPOLOGY", EPROTO, "a link leads nowhere");
  return *found;
}

class Graph {
 public:
  explicit Graph(const std::string& node) {
    const File media(node, O_RDWR);
    media_v2_topology topology{};
    media.call("MEDIA_IOC_G_TOPOLOGY", MEDIA_IOC_G_TOPOLOGY, &topology);
    topology.ptr_entities = make_room(entities_, topology.num_entities);
    topology.ptr_interfaces = make_room(interfaces_, topology.num_interfaces);
    topology.ptr_pads = make_room(pads_, topology.num_pads);
    topology.ptr_links = make_room(links_, topology.num_links);
    media.call("MEDIA_IOC_G_TOPOLOGY", MEDIA_IOC_G_TOPOLOGY, &topology);
  }

  std::optional<CameraPath> camera(uint32_t port) const {
    std::vector<uint32_t> receivers;
    for (const media_v2_entity& entity : entities_) {
      if (entity.function == MEDIA_ENT_F_VID_IF_BRIDGE) receivers.push_back(entity.id);
    }
    if (port >= receivers.size()) return std::nullopt;

    CameraPath path;
    for (const media_v2_link& link : links_) {
      if (!has_type(link, MEDIA_LNK_FL_DATA_LINK)) continue;
      const media_v2_pad& source = with_id(pads_, link.source_id);
      const media_v2_pad& sink = with_id(pads_, link.sink_id);
      if (sink.entity_id == receivers[port]) {
        describe_sensor(source, path);
        path.receiver_node = node_of(sink.entity_id);
        path.receiver_pad = sink.index;
      } else if (source.entity_id == receivers[port] &&
                 (path.video_node.empty() || source.index < path.video_link.source.index)) {
        path.video_node = node_of(sink.entity_id);
        path.video_link = {to_descriptor(source), to_descriptor(sink), MEDIA_LNK_FL_ENABLED, {}};
      }
    }
    if (path.sensor_name.empty() || path.video_node.empty()) return std::nullopt;
    return path;
  }

 private:
  template <class Object>
  static uintptr_t make_room(std::vector<Object>& objects, uint32_t count) {
    objects.resize(count);
    return reinterpret_cast<uintptr_t>(objects.data());
  }

  static bool has_type(const media_v2_link& link, uint32_t type) {
    return (link.flags >> 28) == (type >> 28);
  }

  static media_pad_desc to_descriptor(const media_v2_pad& pad) {
    return {pad.entity_id, static_cast<uint16_t>(pad.index), pad.flags, {}};
  }

  void describe_sensor(const media_v2_pad& pad, CameraPath& path) const {
    path.sensor_name = with_id(entities_, pad.entity_id).name;
    path.sensor_node = node_of(pad.entity_id);
    path.sensor_device = sysfs_folder(pad.entity_id) + "/device";
    path.sensor_pad = pad.index;
    for (const media_v2_link& link : links_) {
      if (has_type(link, MEDIA_LNK_FL_ANCILLARY_LINK) && link.source_id == pad.entity_id &&
          with_id(entities_, link.sink_id).function == MEDIA_ENT_F_LENS) {
        path.lens_node = node_of(link.sink_id);
      }
    }
  }

  std::string sysfs_folder(uint32_t entity) const {
    for (const media_v2_link& link : links_) {
      if (!has_type(link, MEDIA_LNK_FL_INTERFACE_LINK) || link.sink_id != entity) continue;
      const media_v2_intf_devnode node = with_id(interfaces_, link.source_id).devnode;
      return "/sys/dev/char/" + std::to_string(node.major) + ":" + std::to_string(node.minor);
    }
    fail("find camera", ENODEV,
         std::string(with_id(entities_, entity).name) +
             " has no device node; some sensor or lens of the board has not been bound");
  }

  std::string node_of(uint32_t entity) const {
    return "/dev/" + base_name(real_path(sysfs_folder(entity)));
  }

  std::vector<media_v2_entity> entities_;
  std::vector<media_v2_interface> interfaces_;
  std::vector<media_v2_pad> pads_;
  std::vector<media_v2_link> links_;
};

}  // namespace

CameraPath find_camera(uint32_t port) {
  const std::vector<std::string> devices = list_folder("/sys/bus/media/devices");
  for (const std::string& name : devices) {
    if (std::optional<CameraPath> path = Graph("/dev/" + name).camera(port)) {
      path->media_node = "/dev/" + name;
      return *path;
    }
  }
  fail("find camera", ENODEV,
       devices.empty() ? "the guest has no media device"
                       : "no sensor is bound to CSI-2 port " + std::to_string(port));
}

}  // namespace ipuemu::agent
