#include "algorithms/algorithm.h"

namespace ipuemu::hal {

Algorithms::Algorithms(const Setup& setup) : setup_(setup) {
  for (const auto make :
       {make_flicker_detector, make_auto_exposure, make_auto_white_balance, make_auto_focus,
        make_colour_matrix, make_lens_shading, make_tone_mapping, make_noise_model}) {
    all_.push_back(make());
    all_.back()->configure(setup_);
  }
}

void Algorithms::step(Exchange& exchange) const {
  if (exchange.has_statistics) {
    for (const auto& one : all_)
      one->process(exchange.state, exchange.measured, exchange.statistics);
  }
  exchange.frame = {};
  IspParameters& parameters = exchange.parameters;
  parameters.lbff = setup_.lbff;
  ipu_isp_default_bbps(&parameters.bbps, setup_.mode.size.width, setup_.mode.size.height);
  State state = exchange.state;
  for (const auto& one : all_) one->prepare(state, exchange.request, exchange.frame, parameters);
  if (!exchange.request.reprocess) exchange.state = state;
}

}  // namespace ipuemu::hal
