#include "gsmp/visits.h"

#include "gsmp/equations.h"

namespace rel::gsmp {

Visits::Visits(const Kernel& kernel, double target, Budget& budget, Span span)
    : kernel_(kernel), target_(std::max(target / 4, 16 * epsilon)), budget_(budget) {
  const auto is_outside = [&](NodeId cell) {
    return span == Span::OneLap && kernel.frame_of(cell).starts_lap;
  };
  SparseRows edges;
  for (const Rows& rows : kernel.rows()) {
    for (const Rows::Block& block : rows.blocks) {
      if (!is_outside(block.target)) edges.add(block.target, 1);
    }
    edges.end_row();
  }
  const Components classes(edges);
  for (std::size_t index = classes.size(); index-- > 0;) {
    CellClass layout(kernel, {classes.members(index).begin(), classes.members(index).end()}, is_outside);
    (layout.exits.empty() && kernel.discount() == 0 ? closed_ : open_).push_back(std::move(layout));
  }
}

std::vector<double> Visits::from(std::vector<double> entering, std::vector<double>* next_lap) {
  // Weights that mostly cancel say nothing of where a class is entered.
  constexpr double least_net_share = 0.01;
  const Lane lane{kernel_.rows()};
  for (const CellClass& layout : open_) {
    const auto is_entered = [&](NodeId cell) {
      return std::ranges::any_of(
          std::span(entering).subspan(kernel_.first_site(cell), kernel_.sites_in(cell)),
          [](double weight) { return weight != 0; });
    };
    if (std::ranges::none_of(layout.cells, is_entered)) continue;
    Equations<double> equations(kernel_, layout, lane, target_, budget_);
    const Eigen::VectorXd own = equations.gather(entering);
    const bool has_loops = !layout.backward.empty() || !layout.knots.empty();
    const bool restarts = has_loops && kernel_.discount() == 0 && !next_lap &&
                          std::fabs(own.sum()) > least_net_share * own.lpNorm<1>();
    equations.scatter(restarts ? equations.solve_closed(own) : equations.solve_open(own), entering, next_lap);
    residual_ = std::max(residual_, equations.residual());
  }
  return entering;
}

std::vector<std::complex<double>> Visits::transform(const std::vector<Rows>& rows, int index) const {
  const std::vector<double> initial = kernel_.initial();
  std::vector<std::complex<double>> visits(initial.begin(), initial.end());
  const Lane lane{rows, index};
  for (const CellClass& layout : open_) {
    Equations<std::complex<double>> equations(kernel_, layout, lane, target_, budget_);
    equations.scatter(equations.solve_open(equations.gather(visits)), visits, nullptr);
  }
  return visits;
}

std::vector<double> Visits::within(const CellClass& closed) {
  const Lane lane{kernel_.rows()};
  Equations<double> equations(kernel_, closed, lane, target_, budget_);
  std::vector<double> visits(kernel_.site_count());
  equations.scatter(equations.solve_closed({}), visits, nullptr);
  residual_ = std::max(residual_, equations.residual());
  return visits;
}

}  // namespace rel::gsmp
