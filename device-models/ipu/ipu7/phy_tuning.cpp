#include "ipu/ipu7/phy_tuning.h"

#include <fmt/core.h>

#include <bit>
#include <span>

#include "core/types.h"

namespace ipuemu {
namespace {

constexpr uint32_t lane_stride = 0x400;
constexpr unsigned deskew_above = 1500;
constexpr uint32_t deskew_memory = 0x3fe0;
constexpr unsigned deskew_memory_words = 128;

/// A field's value for a range of lane rates, in Mbit/s.
struct Band {
  uint32_t value;
  unsigned lowest;
  unsigned highest;
};

struct RateField {
  const char* name;
  uint32_t offset;
  uint32_t mask;
  std::span<const Band> bands;
};

constexpr auto clock_divider_bands = std::to_array<Band>(
    {{1, 80, 159}, {2, 160, 319}, {3, 320, 639}, {4, 640, 1279}, {5, 1280, 2560}, {6, 2561, 4500}});
constexpr auto settle_bands = std::to_array<Band>({{24, 80, 124},
                                                   {20, 125, 249},
                                                   {16, 250, 499},
                                                   {14, 500, 749},
                                                   {13, 750, 1499},
                                                   {12, 1500, 4500}});
constexpr auto deskew_bands = std::to_array<Band>({{2, 80, 1500}, {1, 1501, 4500}});
constexpr auto startup_bands = std::to_array<Band>({{104, 80, 1500}, {40, 1501, 4500}});
constexpr auto delay_line_bands = std::to_array<Band>({{0, 80, 1499},
                                                       {118, 1500, 1999},
                                                       {157, 2000, 2499},
                                                       {196, 2500, 3499},
                                                       {274, 3500, 4499},
                                                       {352, 4500, 4500}});

constexpr RateField clock_divider{"AFE_LANE_CTRL_2_9.HS_CLK_DIV", 0x2052, bits(7, 5),
                                  clock_divider_bands};
constexpr RateField settle{"DLANE_HS_RX_0.THSSETTLE", 0x6100, bits(15, 8), settle_bands};
constexpr RateField deskew{"DLANE_CFG_1.DESKEW", 0x6002, bits(3, 2), deskew_bands};
constexpr RateField startup{"STARTUP_DPHY_7", 0x180e, bits(7, 0), startup_bands};
constexpr RateField delay_line{"DDLCAL_CFG_3.COUNTER_REF", 0x1c46, bits(9, 0), delay_line_bands};

struct Named {
  const char* name;
  uint32_t offset;
};

// Start-up and calibration. Their values are analogue tuning, so any that a driver writes will do.
constexpr auto calibration = std::to_array<Named>({
    {"STARTUP_DPHY_2", 0x1804},    {"STARTUP_DPHY_6", 0x180c},    {"STARTUP_DPHY_8", 0x1810},
    {"STARTUP_DPHY_10", 0x1820},   {"STARTUP_1_1", 0x1822},       {"CALIBCTRL_BG_0", 0x184c},
    {"LPDCOCAL_TIMEBASE", 0x1c02}, {"LPDCOCAL_NREF", 0x1c04},     {"LPDCOCAL_NREF_RANGE", 0x1c06},
    {"LPDCOCAL_TWAIT", 0x1c0a},    {"LPDCOCAL_VT", 0x1c0c},       {"LPDCOCAL_COARSE_CFG", 0x1c10},
    {"DDLCAL_CFG_0", 0x1c40},      {"DDLCAL_CFG_1", 0x1c42},      {"DDLCAL_CFG_2", 0x1c44},
    {"DDLCAL_CFG_4", 0x1c48},      {"DDLCAL_CFG_6", 0x1c4c},      {"DDLCAL_CFG_7", 0x1c4e},
    {"COMMON_CFG", 0x1c6c},        {"TERMCAL_CFG_0", 0x1c80},     {"OFFSETCAL_CFG_0", 0x1ca0},
    {"AFE_CB_CTRL_2_0", 0x3840},   {"AFE_CB_CTRL_2_1", 0x3842},   {"AFE_CB_CTRL_2_3", 0x3846},
    {"AFE_CB_CTRL_2_6", 0x384c},   {"AFE_CB_CTRL_2_7", 0x384e},   {"COMMON_6", 0x388c},
    {"COMMON_7", 0x388e},          {"ANACTRL_0", 0x39e0},         {"ANACTRL_2", 0x39e4},
    {"DLANE_CLK_LP_0", 0x7080},    {"DLANE_CLK_HS_RX_0", 0x7100}, {"DLANE_CLK_HS_RX_7", 0x710e},
});
constexpr auto lane_calibration = std::to_array<Named>({{"DLANE_LP_0", 0x6080},
                                                        {"DLANE_HS_RX_1", 0x6102},
                                                        {"DLANE_HS_RX_2", 0x6104},
                                                        {"DLANE_HS_RX_3", 0x6106},
                                                        {"DLANE_HS_RX_4", 0x6108},
                                                        {"DLANE_HS_RX_5", 0x610a},
                                                        {"DLANE_HS_RX_6", 0x610c}});

constexpr uint32_t clock_lane_select = 0x2044;
constexpr uint32_t common_0 = 0x3880;
constexpr uint32_t c_phy_lanes = 0x388e;

std::string find_rate_mismatch(const PhyTuning& tuning, const RateField& field, unsigned lane,
                               unsigned megabits) {
  const uint32_t offset = field.offset + lane * lane_stride;
  const uint32_t value = (tuning.value(offset) & field.mask) >> std::countr_zero(field.mask);
  for (const Band& band : field.bands) {
    if (band.value != value) continue;
    // A sensor's real rate is a little off the link frequency that its driver reports.
    if (megabits * 102 >= band.lowest * 100 && megabits * 98 <= band.highest * 100) return {};
    return fmt::format("{} (offset {:#x}) is {}, which is for {} to {} Mbit/s", field.name, offset,
                       value, band.lowest, band.highest);
  }
  return fmt::format("{} (offset {:#x}) is {}, which suits no rate", field.name, offset, value);
}

std::string find_unwritten(const PhyTuning& tuning, std::span<const Named> registers,
                           unsigned lane) {
  for (const auto& [name, base] : registers) {
    const uint32_t offset = base + lane * lane_stride;
    if (tuning.writes(offset) == 0)
      return fmt::format("{} (offset {:#x}) was never set", name, offset);
  }
  return {};
}

}  // namespace

std::string find_tuning_mismatch(const PhyTuning& tuning, const PhyLayout& layout, unsigned lanes,
                                 unsigned megabits, bool aggregated) {
  std::string why;
  const auto note = [&why](const std::string& mismatch) {
    if (why.empty()) why = mismatch;
  };
  if (tuning.value(c_phy_lanes) != 0) note("COMMON_7 selects C-PHY");
  note(find_unwritten(tuning, calibration, 0));
  for (unsigned lane = 0; lane <= layout.lanes; ++lane) {
    const bool is_clock = (tuning.value(clock_lane_select + lane * lane_stride) & 1) != 0;
    if (is_clock != (lane == layout.clock_lane)) {
      note(fmt::format("AFE_LANE_CTRL_2_2 must make lane {}, and no other, the clock lane",
                       layout.clock_lane));
    }
  }
  if (aggregated && (tuning.value(common_0) & bit(1)) == 0) {
    note("COMMON_0 does not turn aggregation on");
  }
  note(find_rate_mismatch(tuning, clock_divider, layout.clock_lane, megabits));
  note(find_rate_mismatch(tuning, startup, 0, megabits));
  for (unsigned lane = 0; lane < lanes; ++lane) {
    note(find_unwritten(tuning, lane_calibration, lane));
    note(find_rate_mismatch(tuning, settle, lane, megabits));
    note(find_rate_mismatch(tuning, deskew, lane, megabits));
  }
  if (megabits > deskew_above) {
    note(find_rate_mismatch(tuning, delay_line, 0, megabits));
    if (tuning.writes(deskew_memory) < deskew_memory_words) note("DESKEW_FINE_MEM is not filled");
  }
  return why;
}

}  // namespace ipuemu
