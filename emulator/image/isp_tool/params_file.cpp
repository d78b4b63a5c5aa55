#include "image/isp_tool/params_file.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "ipu/isp/stages.h"

namespace ipuemu {
namespace {

template <class Params, class T>
struct WholeField {
  const char* key;
  T Params::* member;
  int64_t least;
  int64_t most;
};

using Lbff = ipu_isp_lbff_params;
using Bbps = ipu_isp_bbps_params;

constexpr std::array<WholeField<Lbff, uint16_t>, 7> lbff_words{{
    {"white_level", &Lbff::white_level, 1, 65535},
    {"defect_threshold", &Lbff::defect_threshold, 0, 65535},
    {"shot_noise", &Lbff::shot_noise, 0, 65535},
    {"read_noise", &Lbff::read_noise, 0, 65535},
    {"denoise_strength", &Lbff::denoise_strength, 0, 65535},
    {"saturation_level", &Lbff::saturation_level, 0, 65535},
    {"focus_threshold", &Lbff::focus_threshold, 0, 65535},
}};

constexpr std::array<WholeField<Lbff, uint8_t>, 3> lbff_bytes{{
    {"shading_cell_log2", &Lbff::shading_cell_log2, 5, 8},
    {"block_width_log2", &Lbff::block_width_log2, 4, 8},
    {"block_height_log2", &Lbff::block_height_log2, 2, 8},
}};

constexpr std::array<WholeField<Bbps, uint16_t>, 5> bbps_words{{
    {"tnr_strength", &Bbps::tnr_strength, 0, 240},
    {"tnr_threshold", &Bbps::tnr_threshold, 0, 4080},
    {"sharpen_amount", &Bbps::sharpen_amount, 0, 1023},
    {"sharpen_threshold", &Bbps::sharpen_threshold, 0, 65535},
    {"sharpen_limit", &Bbps::sharpen_limit, 0, 65535},
}};

JsonValue::Names setting_keys(const char* and_this) {
  JsonValue::Names keys{
      "stages",   "black_level", "gains",           "ccm",           "tone",  "gamma",
      "encoding", "outputs",     "shading_falloff", "shading_table", and_this};
  for (const auto& field : lbff_words) keys.emplace_back(field.key);
  for (const auto& field : lbff_bytes) keys.emplace_back(field.key);
  for (const auto& field : bbps_words) keys.emplace_back(field.key);
  return keys;
}

template <class Params, class T, size_t Count>
void read_fields(const JsonValue& object, const std::array<WholeField<Params, T>, Count>& fields,
                 Params& params) {
  for (const auto& [key, member, least, most] : fields) {
    if (const auto value = object.find(key))
      params.*member = value->template integer<T>(least, most);
  }
}

/// A real number in steps of 1 / `unit`. The end of its range becomes the type's last step.
template <class T>
T fixed_point(const JsonValue& value, double least, double most, int unit) {
  const long steps = std::lround(value.number(least, most) * unit);
  return static_cast<T>(std::min<long>(steps, std::lround(most * unit) - 1));
}

/// A list with an entry for each, or one value for all.
template <size_t Count, class Read>
void read_each(const std::optional<JsonValue>& value, uint16_t (&entries)[Count], Read read) {
  if (!value) return;
  if (value->is_array()) {
    std::ranges::transform(value->array(Count, Count), entries, read);
  } else {
    std::ranges::fill(entries, read(*value));
  }
}

uint16_t read_word(const JsonValue& value) { return value.integer<uint16_t>(0, 65535); }

void read_colour(const JsonValue& object, Lbff& params) {
  read_each(object.find("black_level"), params.black_level, read_word);
  read_each(object.find("gains"), params.gains,
            [](const JsonValue& gain) { return fixed_point<uint16_t>(gain, 0, 16, IPU_ISP_ONE); });
  read_each(object.find("tone"), params.tone,
            [](const JsonValue& gain) { return fixed_point<uint16_t>(gain, 0, 8, IPU_ISP_ONE); });
  if (const auto gamma = object.find("gamma")) {
    std::ranges::transform(gamma->array(IPU_ISP_KNOTS, IPU_ISP_KNOTS), params.gamma, read_word);
  }
  if (const auto ccm = object.find("ccm")) {
    const std::vector<JsonValue> rows = ccm->array(3, 3);
    for (size_t row = 0; row < rows.size(); ++row) {
      std::ranges::transform(rows[row].array(3, 3), params.ccm[row], [](const JsonValue& entry) {
        return fixed_point<int16_t>(entry, -8, 8, IPU_ISP_ONE);
      });
    }
  }
  if (const auto encoding = object.find("encoding")) {
    params.encoding = static_cast<uint8_t>(encoding->one_of({"bt601", "bt709", "bt601-full"}));
  }
}

void read_shading_table(const JsonValue& table, IspSettings& settings) {
  const size_t columns = ipu_isp_shading_columns(&settings.lbff);
  const std::vector<JsonValue> rows = table.array(settings.shading.size(), settings.shading.size());
  for (size_t row = 0; row < rows.size(); ++row) {
    const std::vector<JsonValue> points = rows[row].array(columns, columns);
    for (size_t column = 0; column < columns; ++column) {
      read_each(points[column], settings.shading[row].points[column].channel,
                [](const JsonValue& gain) {
                  return static_cast<uint16_t>(fixed_point<int>(gain, 1, 8, IPU_ISP_SHADING_ONE) -
                                               IPU_ISP_SHADING_ONE);
                });
    }
  }
}

void read_shading(const JsonValue& object, IspSettings& settings) {
  const auto cell = object.find("shading_cell_log2");
  const auto table = object.find("shading_table");
  const auto falloff = object.find("shading_falloff");
  if (table && falloff) throw bad_value(*table, "keep either this or \"shading_falloff\"");
  if (cell && !table && !falloff) {
    throw bad_value(*cell, "add the \"shading_table\" or \"shading_falloff\" that goes with this");
  }
  if (cell && ipu_isp_shading_columns(&settings.lbff) > IPU_ISP_SHADING_COLUMNS) {
    throw bad_value(*cell, "a width of {} would need more than {} points; write a larger number",
                    settings.lbff.raw.width, +IPU_ISP_SHADING_COLUMNS);
  }
  settings.shading.resize(ipu_isp_shading_rows(&settings.lbff));
  if (table) read_shading_table(*table, settings);
  if (falloff) {
    ipu_isp_quad lost{};
    read_each(falloff, lost.channel,
              [](const JsonValue& share) { return fixed_point<uint16_t>(share, 0, 1, 65536); });
    ipu_isp_radial_shading(&settings.lbff, lost.channel, settings.shading.data());
  }
}

ipu_isp_output read_output(const JsonValue& value, const ipu_isp_output& before) {
  const JsonValue object = value.object({"width", "height", "stride", "crop"});
  const auto length = [](const JsonValue& number, int64_t least, int64_t most = IPU_ISP_MAX_SIZE) {
    return number.integer<uint32_t>(least, most);
  };
  ipu_isp_output output = before;
  if (object.find("width") || object.find("height") || before.width == 0) {
    output.stride = output.width = length(object.at("width"), IPU_ISP_MIN_SIZE);
    output.height = length(object.at("height"), IPU_ISP_MIN_SIZE);
  }
  if (const auto stride = object.find("stride")) {
    output.stride = length(*stride, output.width, IPU_ISP_MAX_STRIDE);
  }
  if (const auto crop = object.find("crop")) {
    const JsonValue rect = crop->object({"left", "top", "width", "height"});
    output.crop = {length(rect.at("left"), 0), length(rect.at("top"), 0),
                   length(rect.at("width"), 2), length(rect.at("height"), 2)};
  }
  return output;
}

void read_settings(const JsonValue& object, IspSettings& settings) {
  if (const auto stages = object.find("stages")) {
    uint32_t bits = 0;
    for (const JsonValue& name : stages->array())
      bits |= isp_stages[name.one_of(names_of(isp_stages))].bit;
    settings.set_stages(bits);
  }
  read_fields(object, lbff_words, settings.lbff);
  read_fields(object, lbff_bytes, settings.lbff);
  read_fields(object, bbps_words, settings.bbps);
  read_colour(object, settings.lbff);
  read_shading(object, settings);
  if (const auto outputs = object.find("outputs")) {
    ipu_isp_output* output = settings.bbps.outputs;
    for (const JsonValue& entry : outputs->array(1, IPU_ISP_OUTPUTS)) {
      *output = read_output(entry, *output);
      ++output;
    }
  }
  if (const auto reset = object.find("reset_history"); reset && reset->boolean()) {
    settings.bbps.flags |= IPU_ISP_RESET_HISTORY;
  }
}

}  // namespace

IspParamsFile::IspParamsFile(const JsonValue& root)
    : common_(root.versioned_object(1, setting_keys("frames"))) {
  if (const auto frames = common_.find("frames")) {
    const JsonValue::Names keys = setting_keys("reset_history");
    for (const JsonValue& frame : frames->array()) frames_.push_back(frame.object(keys));
  }
}

void IspParamsFile::apply(size_t frame, IspSettings& settings) const {
  read_settings(common_, settings);
  if (frame < frames_.size()) read_settings(frames_[frame], settings);
}

uint32_t parse_isp_stages(const std::string& names) {
  uint32_t bits = 0;
  for (const std::string& name : split(names, ',')) {
    bits |= isp_stages[index_of_name("stage", trim(name), names_of(isp_stages))].bit;
  }
  if (bits == 0) throw bad_input("name some of {}", join(names_of(isp_stages), ", "));
  return bits;
}

}  // namespace ipuemu
