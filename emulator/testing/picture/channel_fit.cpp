#include "testing/picture/channel_fit.h"

#include <cmath>

namespace ipuemu {
namespace {

using Equations = std::vector<std::vector<double>>;

/// Gauss-Jordan elimination. Normal equations need no pivoting; a slightly heavier diagonal
/// settles terms that are alike, as the channels of a grey scene are.
std::vector<double> solve(Equations rows) {
  const size_t count = rows.size();
  for (size_t i = 0; i < count; ++i) rows[i][i] = rows[i][i] * (1 + 1e-6) + 1e-12;
  for (size_t pivot = 0; pivot < count; ++pivot) {
    for (size_t row = 0; row < count; ++row) {
      if (row == pivot) continue;
      const double factor = rows[row][pivot] / rows[pivot][pivot];
      for (size_t i = pivot; i <= count; ++i) rows[row][i] -= factor * rows[pivot][i];
    }
  }
  std::vector<double> solution(count);
  for (size_t i = 0; i < count; ++i) solution[i] = rows[i][count] / rows[i][i];
  return solution;
}

}  // namespace

ChannelFit fit_channel(const CellPlane& seen, std::span<const CellPlane> terms,
                       const std::vector<bool>& usable) {
  ChannelFit fit;
  std::vector<double> say(seen.size(), 1);
  for (int round = 0; round < 5; ++round) {
    Equations equations(terms.size(), std::vector<double>(terms.size() + 1));
    for (size_t cell = 0; cell < seen.size(); ++cell) {
      for (size_t i = 0; usable[cell] && i < terms.size(); ++i) {
        const double weighted = say[cell] * terms[i][cell];
        for (size_t k = 0; k < terms.size(); ++k) equations[i][k] += weighted * terms[k][cell];
        equations[i].back() += weighted * seen[cell];
      }
    }
    fit.weights = solve(std::move(equations));

    fit.predicted.assign(seen.size(), 0);
    CellPlane errors;
    for (size_t cell = 0; cell < seen.size(); ++cell) {
      for (size_t i = 0; i < terms.size(); ++i) {
        fit.predicted[cell] += static_cast<float>(fit.weights[i] * terms[i][cell]);
      }
      if (usable[cell]) errors.push_back(std::abs(seen[cell] - fit.predicted[cell]));
    }
    const double typical = 3 * median(errors) + 1e-6;
    for (size_t cell = 0; cell < seen.size(); ++cell) {
      const double error = (seen[cell] - fit.predicted[cell]) / typical;
      say[cell] = 1 / (1 + error * error);
    }
  }
  return fit;
}

}  // namespace ipuemu
