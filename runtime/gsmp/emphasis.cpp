#include "gsmp/emphasis.h"

#include <numbers>
#include <numeric>

#include "gsmp/gmres.h"

namespace rel::gsmp {
namespace {

using Eigen::VectorXd;

template <class Values>
auto of_cell(const Kernel& kernel, Values& values, NodeId cell) {
  return values.segment(kernel.first_site(cell), kernel.sites_in(cell));
}

/// For each site, its share in the time in its node, and in the node's chance at the end of a lap.
VectorXd rewards_of(const Kernel& kernel, const VectorXd& visits) {
  VectorXd stays(visits.size());
  std::map<NodeId, std::array<double, 2>> totals;
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell) {
    const Frame& frame = kernel.frame_of(cell);
    for (std::size_t site = 0; site < kernel.sites_in(cell); ++site)
      of_cell(kernel, stays, cell)[site] = kernel.rows()[cell].yields[site * (1 + frame.ways.size())];
    totals[frame.node][0] += of_cell(kernel, visits, cell).cwiseAbs().dot(of_cell(kernel, stays, cell));
    totals[frame.node][1] += frame.starts_lap ? of_cell(kernel, visits, cell).lpNorm<1>() : 0;
  }
  VectorXd rewards(visits.size());
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell) {
    const Frame& frame = kernel.frame_of(cell);
    const auto [time, laps] = totals[frame.node];
    // Uneven, so that what one node gains does not cancel what its twin loses.
    const double weight = 0.5 + std::fmod(frame.node * std::numbers::phi, 1.0);
    of_cell(kernel, rewards, cell) = weight * (of_cell(kernel, stays, cell).array() / (time + negligible) +
                                               (frame.starts_lap ? 1 / (laps + negligible) : 0));
  }
  return rewards;
}

/// All that is earned from each site on.
VectorXd futures_of(const Kernel& kernel, const VectorXd& visits, Budget& budget) {
  constexpr double tolerance = 1e-7;
  constexpr Eigen::Index most_steps = 100;
  const auto sweep = [&](VectorXd values, const VectorXd& rewards) {
    budget.spend(static_cast<double>(2 * kernel.entry_count()));
    for (auto cell = static_cast<NodeId>(kernel.cell_count()); cell-- > 0;) {
      VectorXd sum = of_cell(kernel, rewards, cell);
      for (const Rows::Block& block : kernel.rows()[cell].blocks) {
        const Eigen::Map<const Eigen::MatrixXd> weights(block.values.data(), kernel.sites_in(block.target),
                                                        sum.size());
        sum += weights.transpose().lazyProduct(of_cell(kernel, values, block.target));
      }
      of_cell(kernel, values, cell) = sum;
    }
    return values;
  };
  // The future of a rare frame is as large as the frame is rare.
  std::vector<double> masses(kernel.mesh().frames().size(), 1e-100);
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell)
    masses[kernel.cell(cell).frame] += of_cell(kernel, visits, cell).lpNorm<1>();
  VectorXd scale(visits.size());
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell)
    of_cell(kernel, scale, cell).setConstant(masses[kernel.cell(cell).frame]);
  const VectorXd none = VectorXd::Zero(visits.size());
  const VectorXd source = sweep(none, rewards_of(kernel, visits)).cwiseProduct(scale);
  const auto apply = [&](const VectorXd& scaled) {
    return VectorXd(scaled - sweep(scaled.cwiseQuotient(scale), none).cwiseProduct(scale));
  };
  return gmres(apply, source, tolerance * source.norm(), most_steps).cwiseQuotient(scale);
}

}  // namespace

Emphasis find_emphasis(const Kernel& kernel, const std::vector<double>& visits, Budget& budget) {
  // What one more point in a panel gains, about.
  constexpr double gain = 12;
  // The largest error may be that of a node that nobody asks about, so a coordinate is first compared with
  // itself.
  constexpr double doubt = 1000;
  const Mesh& mesh = kernel.mesh();
  const VectorXd weights = Eigen::Map<const VectorXd>(visits.data(), std::ssize(visits));
  const VectorXd futures = futures_of(kernel, weights, budget);
  std::map<std::size_t, std::vector<double>> errors;
  double largest = 0;
  for (NodeId id = 0; id < kernel.cell_count(); ++id) {
    const auto& [frame, panels] = kernel.cell(id);
    for (int axis = 0; !mesh.is_forgotten(frame) && axis < std::ssize(panels); ++axis) {
      std::vector<double>& along = errors[mesh.tracks().of(frame, axis)];
      along.resize(mesh.axis(frame, axis).panels());
      const auto own_weights = of_cell(kernel, weights, id);
      const auto own_futures = of_cell(kernel, futures, id);
      for (Eigen::Index site = 0; site < own_weights.size(); ++site)
        along[panels[axis]] +=
            std::fabs(own_weights[site] * (own_futures[site] - own_futures[site ^ (1 << axis)]));
      largest = std::max(largest, along[panels[axis]]);
    }
  }
  Emphasis emphasis;
  for (const auto& [track, along] : errors) {
    const Tracks::Place& place = mesh.tracks().all()[track][0];
    const std::vector<double>& breaks = mesh.axis(place.first, place.second).breaks();
    const double standard = std::max(std::ranges::max(along), largest / doubt);
    for (std::size_t panel = 0; is_positive(largest) && panel < along.size(); ++panel) {
      const double spared = std::log(standard / along[panel]) / std::log(gain);
      emphasis[track][breaks[panel + 1]] = static_cast<int>(std::lround(std::fmin(spared, 5)));
    }
  }
  return emphasis;
}

}  // namespace rel::gsmp
