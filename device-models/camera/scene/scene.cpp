#include "camera/scene/scene.h"

#include <cmath>
#include <utility>

namespace ipuemu {
namespace {

class Still final : public Scene {
 public:
  Still(std::shared_ptr<const Picture> picture, std::vector<Mover> movers)
      : picture_(std::move(picture)), movers_(std::move(movers)) {
    // Otherwise the first binned or defocused frame would wait for these.
    picture_->halved(2);
  }

  std::shared_ptr<const Picture> picture_at(SimTime /*time*/) const override { return picture_; }
  std::span<const Mover> movers() const override { return movers_; }

 private:
  std::shared_ptr<const Picture> picture_;
  std::vector<Mover> movers_;
};

}  // namespace

double Mover::left_at(SimTime time) const {
  const double phase = std::abs(seconds(time % round_trip)) / seconds(round_trip);
  return left + travel * (1 - std::abs(1 - 2 * phase));
}

std::shared_ptr<const Scene> still_scene(std::shared_ptr<const Picture> picture,
                                         std::vector<Mover> movers) {
  return std::make_shared<Still>(std::move(picture), std::move(movers));
}

}  // namespace ipuemu
