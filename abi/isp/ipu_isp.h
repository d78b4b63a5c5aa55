// The buffers of the ISP's two nodes: parameters, shading table, statistics and pictures.
// docs/isp.md describes them. All values are little-endian. This header is C11 and C++.

#ifndef IPU_ISP_H
#define IPU_ISP_H

#include <assert.h>
#include <stdint.h>
#include <string.h>

// NOLINTBEGIN(readability-identifier-naming, modernize-*): a C interface.

enum ipu_isp_node {
  IPU_ISP_NODE_LBFF = 0,  // Bayer to YUV, and statistics.
  IPU_ISP_NODE_BBPS = 1,  // YUV to two NV12 outputs.
};

// A task may leave out a terminal marked "unused". If it is there, its buffer is not touched.
enum ipu_isp_lbff_terminal {
  IPU_ISP_LBFF_PARAMS = 0,       // In: struct ipu_isp_lbff_params.
  IPU_ISP_LBFF_PROGRAM = 1,      // Unused.
  IPU_ISP_LBFF_SYSTEM = 2,       // Unused.
  IPU_ISP_LBFF_RAW = 5,          // In: the Bayer frame.
  IPU_ISP_LBFF_SHADING = 8,      // In, with the shading stage: rows of ipu_isp_shading_row.
  IPU_ISP_LBFF_HISTOGRAMS = 10,  // Out, optional: struct ipu_isp_histograms.
  IPU_ISP_LBFF_FOCUS = 11,       // Out, optional: a uint32_t for each block.
  IPU_ISP_LBFF_GRID = 12,        // Out, optional: a struct ipu_isp_quad for each block.
  IPU_ISP_LBFF_SATURATION = 13,  // Out, optional: a uint8_t for each block.
  IPU_ISP_LBFF_SMALL_YUV = 18,   // Unused.
  IPU_ISP_LBFF_YUV = 19,         // Out: linked to IPU_ISP_BBPS_YUV.
};

enum ipu_isp_bbps_terminal {
  IPU_ISP_BBPS_PARAMS = 0,        // In: struct ipu_isp_bbps_params.
  IPU_ISP_BBPS_PROGRAM = 1,       // Unused.
  IPU_ISP_BBPS_SYSTEM = 2,        // Unused.
  IPU_ISP_BBPS_SETUP = 3,         // Unused.
  IPU_ISP_BBPS_AUX0_IN = 5,       // Unused; the delayed link from 13.
  IPU_ISP_BBPS_AUX1_IN = 6,       // Unused; the delayed link from 8.
  IPU_ISP_BBPS_SMALL_YUV = 7,     // Unused; the link from IPU_ISP_LBFF_SMALL_YUV.
  IPU_ISP_BBPS_AUX1_OUT = 8,      // Unused.
  IPU_ISP_BBPS_YUV = 9,           // In.
  IPU_ISP_BBPS_HISTORY_IN = 10,   // In, with the tnr stage: what the last task wrote to 12.
  IPU_ISP_BBPS_AUX1_NOW = 11,     // Unused.
  IPU_ISP_BBPS_HISTORY_OUT = 12,  // Out, with the tnr stage: another buffer than that on 10.
  IPU_ISP_BBPS_AUX0_OUT = 13,     // Unused.
  IPU_ISP_BBPS_OUTPUT0 = 14,      // Out: NV12, as outputs[0] says.
  IPU_ISP_BBPS_OUTPUT1 = 15,      // Out: NV12, as outputs[1] says.
};

enum {
  IPU_ISP_VERSION = 1,
  IPU_ISP_LBFF_MAGIC = 0x46424c69,  // "iLBF"
  IPU_ISP_BBPS_MAGIC = 0x53504269,  // "iBPS"

  // Widths, heights and the corners of crops are even.
  IPU_ISP_MIN_SIZE = 16,
  IPU_ISP_MAX_SIZE = 8192,
  IPU_ISP_MAX_STRIDE = 65536,
  IPU_ISP_MAX_DOWNSCALE = 32,

  IPU_ISP_ONE = 4096,  // A gain or matrix entry of 1.
  IPU_ISP_KNOTS = 32,
  IPU_ISP_BINS = 256,
  IPU_ISP_SHADING_COLUMNS = 64,
  IPU_ISP_SHADING_ONE = 2048,  // A table entry v is a gain of 1 + v / 2048.
  IPU_ISP_OUTPUTS = 2,
  IPU_ISP_HISTORY_HEADER = 64,
};

// Each node ignores the bits of the other's stages.
enum ipu_isp_stage {
  IPU_ISP_STAGE_DEFECTS = 1 << 0,
  IPU_ISP_STAGE_BLACK_LEVEL = 1 << 1,
  IPU_ISP_STAGE_SHADING = 1 << 2,
  IPU_ISP_STAGE_WHITE_BALANCE = 1 << 3,
  IPU_ISP_STAGE_DENOISE = 1 << 4,
  IPU_ISP_STAGE_DEMOSAIC = 1 << 5,  // Without it, the mosaic comes out in grey.
  IPU_ISP_STAGE_CCM = 1 << 6,
  IPU_ISP_STAGE_GAMMA = 1 << 7,  // Tone and gamma.
  IPU_ISP_STAGE_TNR = 1 << 8,
  IPU_ISP_STAGE_SHARPEN = 1 << 9,
  IPU_ISP_STAGE_SCALE = 1 << 10,  // Without it, a crop must have its output's size.
  IPU_ISP_STAGES_LBFF = 0x0ff,
  IPU_ISP_STAGES_BBPS = 0x700,
  IPU_ISP_STAGES_ALL = 0x7ff,
};

enum ipu_isp_order { IPU_ISP_RGGB, IPU_ISP_GRBG, IPU_ISP_GBRG, IPU_ISP_BGGR };

enum ipu_isp_packing {
  IPU_ISP_PACKING_BYTES,  // 8 bits.
  IPU_ISP_PACKING_WORDS,  // 8 to 16 bits, in the low end of 16-bit words.
  IPU_ISP_PACKING_MIPI,   // 10 bits as 4 pixels in 5 bytes, or 12 bits as 2 in 3.
};

// Indexes every array that has a value for each pixel of a 2x2 quad. Gr is green in red's lines.
enum ipu_isp_channel { IPU_ISP_GR, IPU_ISP_R, IPU_ISP_B, IPU_ISP_GB };

enum ipu_isp_encoding { IPU_ISP_BT601, IPU_ISP_BT709, IPU_ISP_BT601_FULL_RANGE };

enum ipu_isp_bbps_flag {
  IPU_ISP_RESET_HISTORY = 1 << 0,  // This frame does not follow the last one.
};

// A buffer with another magic is foreign, and gets default tuning.
struct ipu_isp_header {
  uint32_t magic;
  uint16_t version;
  uint16_t size;    // Of the whole struct.
  uint32_t stages;  // Of enum ipu_isp_stage.
};

struct ipu_isp_raw_format {
  uint32_t width;
  uint32_t height;
  uint32_t stride;  // In bytes.
  uint8_t order;    // enum ipu_isp_order.
  uint8_t bits;
  uint8_t packing;  // enum ipu_isp_packing.
  uint8_t reserved;
};

// A "level" is linear light, from 0 at black to 65535 at the white level.
struct ipu_isp_lbff_params {
  struct ipu_isp_header header;
  struct ipu_isp_raw_format raw;

  uint16_t black_level[4];    // In the sensor's codes, by enum ipu_isp_channel.
  uint16_t white_level;       // In the sensor's codes; at least twice any black level.
  uint16_t defect_threshold;  // In 65536ths of the codes' range, beyond the neighbours' spread.
  uint16_t gains[4];          // White balance times digital gain, by enum ipu_isp_channel.

  // The sensor's noise as a standard deviation in levels, before `gains`. The shot noise grows with
  // the square root of the sensor's gain, and the read noise with the gain itself.
  uint16_t shot_noise;        // At the white level.
  uint16_t read_noise;        // At black.
  uint16_t denoise_strength;  // 256 is normal.

  int16_t ccm[3][3];  // Rows give linear red, green and blue.
  // Both curves are straight between knots, which lie at ipu_isp_knot_level().
  uint16_t tone[IPU_ISP_KNOTS];   // A gain below 8 for all three colours, by (R + 2G + B) / 4.
  uint16_t gamma[IPU_ISP_KNOTS];  // Then each colour's code, from 0 to 65535.
  uint8_t encoding;               // enum ipu_isp_encoding.

  uint8_t shading_cell_log2;  // Table points are 2^this pixels apart: 5 to 8.
  uint8_t block_width_log2;   // Of the statistics' blocks: 4 to 8.
  uint8_t block_height_log2;  // 2 to 8.
  uint16_t saturation_level;  // A quad with a pixel at this level or above is saturated.
  uint16_t focus_threshold;   // In levels; taken off each gradient, so that noise does not count.
};

struct ipu_isp_rect {
  uint32_t left;
  uint32_t top;
  uint32_t width;
  uint32_t height;
};

// NV12: `height` lines of luma, then at once `height / 2` lines of chroma, all `stride` apart.
struct ipu_isp_output {
  uint32_t width;  // 0 turns this output off for this frame.
  uint32_t height;
  uint32_t stride;
  // The part of the frame that is shown: a smaller one zooms in. With a width of 0 it is centred:
  // the largest of the output's shape, or one of the output's size without the scale stage.
  struct ipu_isp_rect crop;
};

// Thresholds are in 16ths of an 8-bit code.
struct ipu_isp_bbps_params {
  struct ipu_isp_header header;
  uint32_t width;  // As LBFF's raw.width.
  uint32_t height;
  uint32_t flags;              // Of enum ipu_isp_bbps_flag.
  uint16_t tnr_strength;       // History's share where nothing moves, of 256: at most 240.
  uint16_t tnr_threshold;      // A local change up to this is noise, and twice this is motion.
  uint16_t sharpen_amount;     // 256 doubles fine detail; at most 1023.
  uint16_t sharpen_threshold;  // Detail below this is noise.
  uint16_t sharpen_limit;      // The most that a pixel changes.
  uint16_t reserved;
  struct ipu_isp_output outputs[IPU_ISP_OUTPUTS];
};

struct ipu_isp_quad {
  uint16_t channel[4];  // By enum ipu_isp_channel.
};

// Point (row, column) lies at pixel (column, row) << shading_cell_log2. Gains stop just short of 8.
struct ipu_isp_shading_row {
  struct ipu_isp_quad points[IPU_ISP_SHADING_COLUMNS];
};

// Statistics are taken after shading. The grid, saturation and focus come before white balance, and
// have ipu_isp_grid_rows() rows of ipu_isp_grid_columns() whole blocks, from the top left,
// unpadded.
//   grid:       the block's mean levels.
//   saturation: the share of saturated quads, of 255, rounded up.
//   focus:      the mean, over quads, of the two squared diagonal gradients of green, each in
//               4096ths of the white level.
// The histograms come after white balance, and count one quad of each 4x4 pixels in bin level >> 8.
struct ipu_isp_histograms {
  uint32_t red[IPU_ISP_BINS];
  uint32_t green[IPU_ISP_BINS];
  uint32_t blue[IPU_ISP_BINS];
  uint32_t luma[IPU_ISP_BINS];  // (R + 2G + B) / 4.
};

static_assert(sizeof(struct ipu_isp_lbff_params) == 208, "version 1 has no padding");
static_assert(sizeof(struct ipu_isp_bbps_params) == 92, "version 1 has no padding");

// The level of knot 0 to 31. Steps are 256 up to 2048, 1024 up to 12288, and 4096 up to 65536.
static inline uint32_t ipu_isp_knot_level(uint32_t knot) {
  if (knot <= 8) return knot * 256;
  return knot <= 18 ? (knot - 6) * 1024 : (knot - 15) * 4096;
}

// Sizes in bytes, for parameters within the limits. A larger buffer is accepted.

static inline uint32_t ipu_isp_raw_line_size(const struct ipu_isp_raw_format* raw) {
  if (raw->packing == IPU_ISP_PACKING_WORDS) return 2 * raw->width;
  if (raw->packing == IPU_ISP_PACKING_BYTES) return raw->width;
  return raw->bits == 10 ? (raw->width + 3) / 4 * 5 : raw->width / 2 * 3;
}

static inline uint32_t ipu_isp_raw_size(const struct ipu_isp_raw_format* raw) {
  return raw->stride * (raw->height - 1) + ipu_isp_raw_line_size(raw);
}

static inline uint32_t ipu_isp_shading_rows(const struct ipu_isp_lbff_params* params) {
  return ((params->raw.height - 1) >> params->shading_cell_log2) + 2;
}

static inline uint32_t ipu_isp_shading_columns(const struct ipu_isp_lbff_params* params) {
  return ((params->raw.width - 1) >> params->shading_cell_log2) + 2;
}

static inline uint32_t ipu_isp_shading_size(const struct ipu_isp_lbff_params* params) {
  return ipu_isp_shading_rows(params) * (uint32_t)sizeof(struct ipu_isp_shading_row);
}

static inline uint32_t ipu_isp_grid_columns(const struct ipu_isp_lbff_params* params) {
  return params->raw.width >> params->block_width_log2;
}

static inline uint32_t ipu_isp_grid_rows(const struct ipu_isp_lbff_params* params) {
  return params->raw.height >> params->block_height_log2;
}

static inline uint32_t ipu_isp_histograms_size(void) { return sizeof(struct ipu_isp_histograms); }

static inline uint32_t ipu_isp_saturation_size(const struct ipu_isp_lbff_params* params) {
  return ipu_isp_grid_columns(params) * ipu_isp_grid_rows(params);
}

static inline uint32_t ipu_isp_grid_size(const struct ipu_isp_lbff_params* params) {
  return 8 * ipu_isp_saturation_size(params);
}

static inline uint32_t ipu_isp_focus_size(const struct ipu_isp_lbff_params* params) {
  return 4 * ipu_isp_saturation_size(params);
}

// The picture between the nodes is NV12 with this stride.
static inline uint32_t ipu_isp_yuv_stride(uint32_t width) { return (width + 63) / 64 * 64; }

static inline uint32_t ipu_isp_yuv_size(uint32_t width, uint32_t height) {
  return ipu_isp_yuv_stride(width) * (height / 2 * 3);
}

// History is opaque. A buffer that starts with zeros, or is from another size, holds none.
static inline uint32_t ipu_isp_history_size(uint32_t width, uint32_t height) {
  return IPU_ISP_HISTORY_HEADER + 2 * ipu_isp_yuv_size(width, height);
}

static inline uint32_t ipu_isp_output_size(const struct ipu_isp_output* output) {
  return output->width == 0 ? 0 : output->stride * (output->height / 2 * 3);
}

// Defaults, tuned for the sensor models in daylight at unity gain.

// Every stage is on. There are at most 32 x 64 blocks.
static inline void ipu_isp_default_lbff(struct ipu_isp_lbff_params* params,
                                        const struct ipu_isp_raw_format* raw) {
  // 1.25 / the sensors' response to white: their default exposure puts white at 80%.
  static const uint16_t gains[4] = {5120, 9846, 8000, 5120};
  static const int16_t ccm[3][3] = {{6211, -2088, -27}, {-1017, 6344, -1231}, {54, -2490, 6532}};
  static const uint16_t srgb[IPU_ISP_KNOTS] = {
      0,     3255,  5552,  7237,  8618,  9809,  10867, 11827, 12710, 15713, 18173,
      20295, 22181, 23892, 25465, 26927, 28298, 29590, 30815, 35199, 38980, 42341,
      45388, 48192, 50797, 53238, 55541, 57725, 59805, 61793, 63701, 65535};
  const uint32_t codes = 1U << (raw->bits <= 16 ? raw->bits : 16);
  memset(params, 0, sizeof(*params));
  params->header.magic = IPU_ISP_LBFF_MAGIC;
  params->header.version = IPU_ISP_VERSION;
  params->header.size = sizeof(*params);
  params->header.stages = IPU_ISP_STAGES_LBFF;
  params->raw = *raw;
  for (int i = 0; i < 4; ++i) params->black_level[i] = (uint16_t)(codes / 16);
  params->white_level = (uint16_t)(codes - 1);
  params->defect_threshold = 1024;
  memcpy(params->gains, gains, sizeof(gains));
  params->shot_noise = 846;
  params->read_noise = 22;
  params->denoise_strength = 256;
  memcpy(params->ccm, ccm, sizeof(ccm));
  for (int i = 0; i < IPU_ISP_KNOTS; ++i) params->tone[i] = IPU_ISP_ONE;
  memcpy(params->gamma, srgb, sizeof(srgb));
  params->shading_cell_log2 = 5;
  while (ipu_isp_shading_columns(params) > IPU_ISP_SHADING_COLUMNS) ++params->shading_cell_log2;
  params->block_width_log2 = 4;
  while (ipu_isp_grid_columns(params) > 32) ++params->block_width_log2;
  params->block_height_log2 = 4;
  while (ipu_isp_grid_rows(params) > 64) ++params->block_height_log2;
  params->saturation_level = 64000;
  params->focus_threshold = 512;
}

// Fills ipu_isp_shading_rows() rows for a lens that loses falloff[channel] / 65536 of the light in
// the frame's corners, and nearer the centre a part that goes with the squared distance.
static inline void ipu_isp_radial_shading(const struct ipu_isp_lbff_params* params,
                                          const uint16_t falloff[4],
                                          struct ipu_isp_shading_row* table) {
  const int64_t width = params->raw.width;
  const int64_t height = params->raw.height;
  memset(table, 0, ipu_isp_shading_size(params));
  for (uint32_t row = 0; row < ipu_isp_shading_rows(params); ++row) {
    for (uint32_t column = 0; column < ipu_isp_shading_columns(params); ++column) {
      const int64_t x = ((int64_t)column << (params->shading_cell_log2 + 1)) + 1 - width;
      const int64_t y = ((int64_t)row << (params->shading_cell_log2 + 1)) + 1 - height;
      for (int i = 0; i < 4; ++i) {
        int64_t loss = falloff[i] * (x * x + y * y) / (width * width + height * height);
        if (loss > 57344) loss = 57344;
        table[row].points[column].channel[i] =
            (uint16_t)((IPU_ISP_SHADING_ONE * loss + (65536 - loss) / 2) / (65536 - loss));
      }
    }
  }
}

// For a frame that shows a sensor model's whole field of view.
static inline void ipu_isp_default_shading(const struct ipu_isp_lbff_params* params,
                                           struct ipu_isp_shading_row* table) {
  static const uint16_t falloff[4] = {19661, 23593, 18350, 19661};
  ipu_isp_radial_shading(params, falloff, table);
}

// Every stage is on. Output 0 is the whole frame, with a stride of its width; output 1 is off.
static inline void ipu_isp_default_bbps(struct ipu_isp_bbps_params* params, uint32_t width,
                                        uint32_t height) {
  memset(params, 0, sizeof(*params));
  params->header.magic = IPU_ISP_BBPS_MAGIC;
  params->header.version = IPU_ISP_VERSION;
  params->header.size = sizeof(*params);
  params->header.stages = IPU_ISP_STAGES_BBPS;
  params->width = width;
  params->height = height;
  params->tnr_strength = 192;
  params->tnr_threshold = 32;
  params->sharpen_amount = 192;
  params->sharpen_threshold = 24;
  params->sharpen_limit = 256;
  params->outputs[0].width = width;
  params->outputs[0].height = height;
  params->outputs[0].stride = width;
}

// NOLINTEND(readability-identifier-naming, modernize-*)

#endif
