// Previews until 3A has settled, then takes a photograph: ipuhal-example FILE.jpg [CAMERA]

#include <ipuhal/camera.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <semaphore>

using namespace ipuemu::hal;

namespace {

/// One request at a time is the simplest way, though not the quickest.
struct Listener : Callbacks {
  void shutter(uint32_t /*frame_number*/, Nanoseconds /*timestamp*/) override {}
  void error(const ErrorMessage& message) override {
    std::fprintf(stderr, "frame %u: %s\n", message.frame_number, message.cause.c_str());
  }
  void result(CaptureResult result) override {
    if (result.partial) used = *result.partial;
    if (result.outputs.empty()) return;
    bytes = result.outputs[0].bytes_used;
    done.release();
  }

  CaptureMetadata used;
  uint32_t bytes = 0;
  std::binary_semaphore done{0};
};

int photograph(CameraDevice& camera, const char* path) {
  enum : uint32_t { preview, still };
  Listener listener;
  const auto session = camera.open(listener);
  const auto layouts =
      session->configure_streams({{Format::nv12, {640, 360}}, {Format::jpeg, {1920, 1080}}});
  DmaBuf picture(allocate_dma_buf(layouts[preview].buffer_size));
  DmaBuf jpeg(allocate_dma_buf(layouts[still].buffer_size));

  uint32_t frame = 0;
  const auto capture = [&](const Settings& settings, RequestBuffer buffer) {
    session->process_capture_request({{frame++, settings, {buffer}}});
    listener.done.acquire();
  };
  Settings settings = session->default_settings(RequestTemplate::preview);
  while (frame < 60 && !has_settled(listener.used, settings, camera.characteristics())) {
    capture(settings, {preview, picture.fd()});
  }
  settings.jpeg_time = std::time(nullptr);
  capture(settings, {still, jpeg.fd()});

  FILE* file = listener.bytes > 0 ? std::fopen(path, "wb") : nullptr;
  if (file == nullptr ||
      std::fwrite(DmaBuf::Access(jpeg).bytes().data(), listener.bytes, 1, file) != 1 ||
      std::fclose(file) != 0) {
    std::fprintf(stderr, "%s was not written\n", path);
    return 1;
  }
  const CaptureMetadata& used = listener.used;
  std::printf("%s: %s, %.1f ms at gain %.1f, %.0f K, %.1f dioptres\n", path,
              camera.characteristics().sensor.c_str(),
              static_cast<double>(used.exposure.count()) / 1e6, used.gain, used.kelvin,
              used.dioptres);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2 || argc > 3 || argv[1][0] == '-') {
    std::fputs("Usage: ipuhal-example FILE.jpg [CAMERA]   (cameras count from 0)\n", stderr);
    return 2;
  }
  try {
    const CameraProvider provider;
    for (const std::string& problem : provider.problems)
      std::fprintf(stderr, "%s\n", problem.c_str());
    const size_t index = argc > 2 ? std::strtoul(argv[2], nullptr, 10) : 0;
    if (index < provider.cameras.size()) return photograph(*provider.cameras[index], argv[1]);
    std::fprintf(stderr, "there is no camera %zu\n", index);
  } catch (const Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
  return 1;
}
