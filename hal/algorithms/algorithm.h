#pragma once

#include <algorithm>
#include <cmath>

#include "algorithms/exchange.h"

namespace ipuemu::hal {

/// An algorithm keeps only what configure() gives it. What changes from frame to frame is in State.
/// The sandbox allows no allocation after configure().
class Algorithm {
 public:
  virtual ~Algorithm() = default;
  virtual void configure(const Setup& setup) { setup_ = &setup; }
  /// Decides a frame that is yet to be taken.
  virtual void prepare(State& /*state*/, const FrameRequest& /*request*/, FrameContext& /*frame*/,
                       IspParameters& /*parameters*/) const {}
  /// Learns from a frame that has been through the ISP.
  virtual void process(State& /*state*/, const FrameContext& /*frame*/,
                       const Statistics& /*statistics*/) const {}

 protected:
  const Setup& setup() const { return *setup_; }
  const AlgorithmTuning& tuning() const { return setup_->tuning; }

 private:
  const Setup* setup_ = nullptr;
};

std::unique_ptr<Algorithm> make_flicker_detector();
std::unique_ptr<Algorithm> make_auto_exposure();
std::unique_ptr<Algorithm> make_auto_white_balance();
std::unique_ptr<Algorithm> make_auto_focus();
std::unique_ptr<Algorithm> make_colour_matrix();
std::unique_ptr<Algorithm> make_lens_shading();
std::unique_ptr<Algorithm> make_tone_mapping();
std::unique_ptr<Algorithm> make_noise_model();

/// Runs every algorithm, in the order in which they depend on each other.
class Algorithms {
 public:
  explicit Algorithms(const Setup& setup);
  void step(Exchange& exchange) const;

 private:
  Setup setup_;
  std::vector<std::unique_ptr<Algorithm>> all_;
};

inline uint32_t green_of(const ipu_isp_quad& quad) {
  return (uint32_t{quad.channel[IPU_ISP_GR]} + quad.channel[IPU_ISP_GB]) / 2;
}

inline uint16_t to_field(double value) {
  return static_cast<uint16_t>(std::clamp(value + 0.5, 0.0, 65535.0));
}

inline bool is_near(double value, double other, double share) {
  return std::abs(value - other) <= share * std::max(value, other);
}

/// Whether the last statistics came from a frame that was about as bright as it should be.
bool is_well_exposed(const State& state, const FrameContext& frame);
/// The tuning for a light of this temperature, or for the nearest that it covers.
Illuminant illuminant_at(const AlgorithmTuning& tuning, double kelvin);

}  // namespace ipuemu::hal
