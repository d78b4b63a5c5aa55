#include "image/frame/dng.h"

#include <tiffio.h>

#include <cmath>
#include <memory>

#include "base/error.h"
#include "base/files.h"
#include "image/frame/developer.h"

namespace ipuemu {
namespace {

constexpr uint16_t illuminant_d65 = 21;

/// DNG's colour matrix: from CIE XYZ to the sensor's channels, in daylight.
std::array<float, 9> sensor_from_xyz(const ColourResponse& colour) {
  constexpr ColourMatrix srgb_from_xyz{
      {{3.2406, -1.5372, -0.4986}, {-0.9689, 1.8758, 0.0415}, {0.0557, -0.2040, 1.0570}}};
  std::array<float, 9> matrix{};
  for (size_t i = 0; i < matrix.size(); ++i) {
    double sum = 0;
    for (size_t k = 0; k < 3; ++k) sum += colour.crosstalk[i / 3][k] * srgb_from_xyz[k][i % 3];
    matrix[i] = static_cast<float>(colour.daylight_white[i / 3] * sum);
  }
  return matrix;
}

void describe_mosaic(TIFF* tiff, const FrameReader& frame) {
  TIFFSetField(tiff, TIFFTAG_SUBFILETYPE, 0);
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, frame.width());
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, frame.height());
  TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, frame.height());
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
  TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_CFA);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(tiff, TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
  constexpr std::array<uint16_t, 2> repeat{2, 2};
  std::array<uint8_t, 4> pattern{};
  for (uint32_t i = 0; i < pattern.size(); ++i) {
    pattern[i] = static_cast<uint8_t>(channel_at(*frame.bayer_order(), i % 2, i / 2));
  }
  TIFFSetField(tiff, TIFFTAG_CFAREPEATPATTERNDIM, repeat.data());
  TIFFSetField(tiff, TIFFTAG_CFAPATTERN, 4, pattern.data());
}

void describe_camera(TIFF* tiff, const FrameReader& frame, const Calibration& calibration,
                     const std::string& model) {
  constexpr std::array<uint8_t, 4> version{1, 4, 0, 0};
  constexpr std::array<uint8_t, 4> oldest_reader{1, 1, 0, 0};
  TIFFSetField(tiff, TIFFTAG_DNGVERSION, version.data());
  TIFFSetField(tiff, TIFFTAG_DNGBACKWARDVERSION, oldest_reader.data());
  TIFFSetField(tiff, TIFFTAG_MAKE, "ipuemu");
  TIFFSetField(tiff, TIFFTAG_MODEL, model.c_str());
  TIFFSetField(tiff, TIFFTAG_UNIQUECAMERAMODEL, ("ipuemu " + model).c_str());

  const auto black = static_cast<float>(frame.black_level(calibration));
  const uint32_t largest = frame.largest_code();
  TIFFSetField(tiff, TIFFTAG_BLACKLEVEL, 1, &black);
  TIFFSetField(tiff, TIFFTAG_WHITELEVEL, 1, &largest);
  TIFFSetField(tiff, TIFFTAG_BASELINEEXPOSURE, std::log2(highlight_headroom));

  const PerChannel white = calibration.array.colour.white(calibration.kelvin);
  const std::array neutral{static_cast<float>(white[0]), static_cast<float>(white[1]),
                           static_cast<float>(white[2])};
  TIFFSetField(tiff, TIFFTAG_COLORMATRIX1, 9, sensor_from_xyz(calibration.array.colour).data());
  TIFFSetField(tiff, TIFFTAG_CALIBRATIONILLUMINANT1, illuminant_d65);
  TIFFSetField(tiff, TIFFTAG_ASSHOTNEUTRAL, 3, neutral.data());
}

bool write_samples(TIFF* tiff, const FrameReader& frame) {
  std::vector<uint16_t> line(frame.width());
  for (uint32_t y = 0; y < frame.height(); ++y) {
    frame.read(y, line);
    if (TIFFWriteScanline(tiff, line.data(), y, 0) != 1) return false;
  }
  return TIFFFlush(tiff) == 1;
}

}  // namespace

void write_dng(const std::string& path, const FrameView& frame, const Calibration& calibration,
               const std::string& camera_model) {
  const FrameReader reader(frame);
  if (!reader.bayer_order()) {
    throw bad_input("DNG holds Bayer frames only, and this frame is {}", frame.fourcc);
  }
  const auto cannot_write = [&] { return failure("cannot write {}: {}", path, last_error()); };
  GrowingFile file(path);
  // TIFFCleanup leaves the descriptor to its owner.
  const std::unique_ptr<TIFF, decltype(&TIFFCleanup)> tiff(TIFFFdOpen(file.fd(), path.c_str(), "w"),
                                                           TIFFCleanup);
  if (!tiff) throw cannot_write();
  describe_mosaic(tiff.get(), reader);
  describe_camera(tiff.get(), reader, calibration, camera_model);
  if (!write_samples(tiff.get(), reader)) throw cannot_write();
  file.publish();
}

}  // namespace ipuemu
