#include "gsmp/equations.h"

#include <utility>

#include "ctmc/stationary.h"
#include "gsmp/gmres.h"
#include "gsmp/products.h"

namespace rel::gsmp {
namespace {

// In the units of `Effort::work`.
constexpr double work_of_block = 25;
constexpr double work_of_entry = 1;
constexpr double work_of_krylov_step = 1000;

/// The factor for each row of flows that makes them balance, if they hang together. A negative flow is one
/// the other way.
std::optional<ctmc::Weights> balancing_factors(const std::map<std::pair<NodeId, NodeId>, double>& flows,
                                               NodeId count) {
  constexpr double most_operations = 2e6;
  std::vector<std::vector<Entry>> rows(count);
  for (const auto& [ends, flow] : flows) {
    if (std::fabs(flow) > negligible)
      rows[flow > 0 ? ends.first : ends.second].push_back(
          {flow > 0 ? ends.second : ends.first, std::fabs(flow)});
  }
  SparseRows chain;
  for (std::vector<Entry>& row : rows) {
    merge_entries(row);
    chain.add_row(row);
  }
  return Components(chain).size() > 1 ? std::nullopt
                                      : ctmc::stationary_by_elimination(chain, most_operations, {});
}

}  // namespace

template <class Scalar>
Equations<Scalar>::Equations(const Kernel& kernel, const CellClass& layout, const Lane& lane, double target,
                             Budget& budget)
    : kernel_(kernel),
      layout_(layout),
      lane_(lane),
      target_(target),
      budget_(budget),
      backward_(layout.backward) {
  for (const CellClass::Knot& knot : layout.knots) factorise(knot);
  const auto work_of = [&](const std::vector<Link>& links) {
    double work = 0;
    for (const Link& link : links)
      work += work_of_block +
              work_of_entry * static_cast<double>(parts * layout.size_of(link.from) * columns_of(link));
    return work;
  };
  work_of_sweep_ += work_of(layout.forward) + work_of(backward_);
  budget.spend(work_of_krylov_step + work_of(layout.exits));
}

template <class Scalar>
void Equations<Scalar>::factorise(const CellClass::Knot& knot) {
  // Elimination loses as many digits as the knot is nearly closed.
  constexpr double least_condition = 1e-7;
  const Eigen::Index first = layout_.starts[knot.begin];
  const Eigen::Index size = layout_.starts[knot.end] - first;
  Matrix matrix = Matrix::Identity(size, size);
  for (const Link& link : knot.links) {
    const Eigen::Index columns = layout_.size_of(link.to);
    for (Eigen::Index site = 0; site < layout_.size_of(link.from); ++site) {
      const double* values = values_of(link) + site * parts * columns;
      for (Eigen::Index column = 0; column < columns; ++column) {
        Scalar& entry =
            matrix(layout_.starts[link.to] - first + column, layout_.starts[link.from] - first + site);
        entry -= values[column];
        if constexpr (!std::is_same_v<Scalar, double>) entry -= Scalar(0, values[columns + column]);
      }
    }
  }
  const auto entries = static_cast<double>(size * size * parts);
  budget_.spend(entries * (10 + static_cast<double>(size) / 3));
  Eigen::PartialPivLU<Matrix> factors(matrix);
  const Eigen::VectorXd pivots = factors.matrixLU().diagonal().cwiseAbs2();
  if (!(std::sqrt(pivots.minCoeff()) > least_condition)) {
    backward_.insert(backward_.end(), knot.links.begin(), knot.links.end());
    return;
  }
  knots_.emplace_back(&knot, std::move(factors));
  work_of_sweep_ += 4 * work_of_block + 2 * entries;
}

template <class Scalar>
void Equations<Scalar>::push(const Link& link, const Vector& from, Scalar* to) const {
  add_product(values_of(link), columns_of(link), layout_.size_of(link.from), &from[layout_.starts[link.from]],
              to);
}

template <class Scalar>
auto Equations<Scalar>::gather(const std::vector<Scalar>& all) const -> Vector {
  Vector own(layout_.size());
  for (std::size_t place = 0; place < layout_.cells.size(); ++place)
    std::copy_n(&all[kernel_.first_site(layout_.cells[place])], layout_.size_of(place),
                &own[layout_.starts[place]]);
  return own;
}

template <class Scalar>
void Equations<Scalar>::scatter(const Vector& visits, std::vector<Scalar>& all,
                                std::vector<Scalar>* next_lap) const {
  for (std::size_t place = 0; place < layout_.cells.size(); ++place)
    std::copy_n(&visits[layout_.starts[place]], layout_.size_of(place),
                &all[kernel_.first_site(layout_.cells[place])]);
  for (const Link& exit : layout_.exits) {
    const NodeId target = block_of(exit).target;
    push(exit, visits,
         &(next_lap && kernel_.frame_of(target).starts_lap ? *next_lap : all)[kernel_.first_site(target)]);
  }
}

template <class Scalar>
auto Equations<Scalar>::swept(Vector values) const -> Vector {
  auto link = layout_.forward.begin();
  const auto push_up_to = [&](std::size_t place) {
    for (; link != layout_.forward.end() && link->from < place; ++link)
      push(*link, values, &values[layout_.starts[link->to]]);
  };
  for (const auto& [knot, factors] : knots_) {
    push_up_to(knot->begin);
    auto own = values.segment(layout_.starts[knot->begin], factors.rows());
    own = factors.solve(Vector(own));
  }
  push_up_to(layout_.cells.size());
  return values;
}

/// One sweep, without what enters.
template <class Scalar>
auto Equations<Scalar>::next(const Vector& visits) const -> Vector {
  budget_.spend(work_of_sweep_);
  Vector values = restart_.size() > 0 ? Vector(restart_ * leaving_.dot(visits)) : Vector::Zero(visits.size());
  for (const Link& link : backward_) push(link, visits, &values[layout_.starts[link.to]]);
  return swept(std::move(values));
}

template <class Scalar>
Eigen::VectorXd Equations<Scalar>::row_sums(const Link& link) const {
  const std::vector<double>& values = block_of(link).values;
  const Eigen::Index sites = layout_.size_of(link.from);
  return Eigen::Map<const Eigen::MatrixXd>(values.data(), std::ssize(values) / sites, sites).colwise().sum();
}

template <class Scalar>
auto Equations<Scalar>::solve_open(const Vector& entering) -> Vector {
  const Vector source = swept(entering);
  return backward_.empty() ? source : iterate(source, source);
}

template <class Scalar>
auto Equations<Scalar>::solve_closed(const Vector& entering)
    -> Vector requires std::is_same_v<Scalar, double> {
  is_closed_ = true;
  const Vector none = Vector::Zero(layout_.size());
  if (layout_.exits.empty()) return iterate(next(Vector::Ones(layout_.size())), none);
  restart_ = entering / entering.sum();
  leaving_ = none;
  for (const Link& exit : layout_.exits) at(leaving_, exit.from) += row_sums(exit);
  const Vector shares = iterate(swept(restart_), none);
  if (!(std::fabs(leaving_.dot(shares)) > negligible))
    throw NotApplicable("a set of states is left too rarely for numbers to hold");
  return shares * (entering.sum() / leaving_.dot(shares));
}

template <class Scalar>
Eigen::VectorXd Equations<Scalar>::scale_of(const Vector& visits, bool by_frame) const {
  std::vector<double> sizes(layout_.frame_count, negligible);
  const auto group_of = [&](std::size_t place) { return by_frame ? layout_.frames[place] : 0; };
  for (std::size_t place = 0; place < layout_.cells.size(); ++place)
    sizes[group_of(place)] += at(visits, place).template lpNorm<1>();
  // The residuals of frames rarer than this are far below what the waits leave out.
  constexpr double rarest = 1e-22;
  const double least = rarest * std::ranges::max(sizes);
  Eigen::VectorXd scale(visits.size());
  for (std::size_t place = 0; place < layout_.cells.size(); ++place)
    at(scale, place).setConstant(std::max(sizes[group_of(place)], least));
  return scale;
}

template <class Scalar>
void Equations<Scalar>::aggregate(Eigen::VectorXd& visits) const {
  const std::vector<NodeId>& frames = layout_.frames;
  const NodeId outside = layout_.frame_count;
  std::map<std::pair<NodeId, NodeId>, double> flows;
  const auto add = [&](const std::vector<Link>& links) {
    for (const Link& link : links)
      flows[{frames[link.from], frames[link.to]}] += row_sums(link).dot(at(visits, link.from));
  };
  add(layout_.forward);
  add(layout_.backward);
  for (const CellClass::Knot& knot : layout_.knots) add(knot.links);
  const double leaving = restart_.size() > 0 ? leaving_.real().dot(visits) : 0;
  for (std::size_t place = 0; restart_.size() > 0 && place < frames.size(); ++place) {
    flows[{frames[place], outside}] += at(leaving_, place).real().dot(at(visits, place));
    flows[{outside, frames[place]}] += at(restart_, place).real().sum() * leaving;
  }
  budget_.spend(4 * work_of_sweep_);
  const std::optional<ctmc::Weights> factors =
      balancing_factors(flows, outside + (restart_.size() > 0 ? 1 : 0));
  for (std::size_t place = 0; factors && place < frames.size(); ++place)
    at(visits, place) *= factors->values[frames[place]];
}

template <class Scalar>
auto Equations<Scalar>::iterate(Vector visits, const Vector& source) -> Vector {
  constexpr int most_rounds = 10;
  constexpr Eigen::Index most_steps = 300;
  // Rounding may hold a residual above its target, but one this far off has stalled, and says nothing of the
  // error.
  const double stalled = std::max(100 * target_, 1e-12);
  residual_ = infinity;
  for (int round = 0;; ++round) {
    if constexpr (std::is_same_v<Scalar, double>) {
      if (is_closed_ && round > 0 && layout_.frame_count > 1) aggregate(visits);
      if (is_closed_) visits /= visits.sum();
    }
    // The first guess says little of how rare a frame is.
    const Eigen::VectorXd scale = scale_of(visits, round > 0);
    const Vector change = (next(visits) + source - visits).cwiseQuotient(scale);
    const double before = std::exchange(residual_, change.norm());
    if (round > 0 && residual_ <= 4 * target_) return visits;
    if (!std::isfinite(residual_) || (round > 3 && residual_ > before / 2) || round == most_rounds) {
      if (residual_ <= stalled) return visits;
      throw NotApplicable("its equations could not be solved");
    }
    double steps = 0;
    const auto apply = [&](const Vector& scaled) {
      budget_.spend(work_of_krylov_step + (4 + ++steps) * static_cast<double>(scaled.size() * parts));
      const Vector plain = scaled.cwiseProduct(scale);
      Vector image = plain - next(plain);
      // A closed class leaves the total open, so that is pinned.
      if (is_closed_) image += visits * plain.sum();
      return Vector(image.cwiseQuotient(scale));
    };
    visits += gmres(apply, change, target_, most_steps).cwiseProduct(scale);
    visits = next(visits) + source;
  }
}

template class Equations<double>;
template class Equations<std::complex<double>>;

}  // namespace rel::gsmp
