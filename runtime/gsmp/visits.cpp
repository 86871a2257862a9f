#include "gsmp/visits.h"

#include <utility>

#include "ctmc/stationary.h"
#include "gsmp/gmres.h"

namespace rel::gsmp {
namespace {

using Eigen::Index;

/// The values of one exponent among those of some rows.
struct Lane {
  const std::vector<Rows>& rows;
  int first;
  int count;
  bool ends_with_lap = false;
};

void push(const Lane& /*lane*/, const Rows::Block& block, const double* from, Index sites, double* to,
          Index columns) {
  Eigen::Map<Eigen::VectorXd>(to, columns).noalias() +=
      Eigen::Map<const Eigen::MatrixXd>(block.values.data(), columns, sites) *
      Eigen::Map<const Eigen::VectorXd>(from, sites);
}

void push(const Lane& lane, const Rows::Block& block, const std::complex<double>* from, Index sites,
          std::complex<double>* to, Index columns) {
  for (Index site = 0; site < sites; ++site) {
    const double* real = &block.values[(site * lane.count + lane.first) * columns];
    const double* imaginary = real + columns;
    const std::complex<double> weight = from[site];
    const std::complex<double> turned(-weight.imag(), weight.real());
    for (Index column = 0; column < columns; ++column)
      to[column] += weight * real[column] + turned * imaginary[column];
  }
}

/// The equations of one class, on vectors that hold its sites alone, frame by frame.
template <class Scalar>
class Equations {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  Equations(const Kernel& kernel, const Lane& lane, const std::vector<NodeId>& cells, Budget& budget)
      : kernel_(kernel), lane_(lane), cells_(cells), budget_(budget) {
    std::map<NodeId, std::size_t> places;
    for (const NodeId cell : cells) {
      if (places.empty() || kernel.cell(cell).frame != kernel.cell(cells[places.size() - 1]).frame)
        frame_starts_.push_back(starts_.back());
      frames_.push_back(static_cast<NodeId>(frame_starts_.size() - 1));
      places.emplace(cell, places.size());
      starts_.push_back(starts_.back() + static_cast<Index>(kernel.sites_in(cell)));
    }
    frame_starts_.push_back(starts_.back());
    for (std::size_t place = 0; place < cells.size(); ++place) {
      for (const Rows::Block& block : lane.rows[cells[place]].blocks) {
        const auto target = places.find(block.target);
        if (target == places.end() || (lane.ends_with_lap && kernel.frame_of(block.target).starts_lap)) {
          exits_.push_back({&block, place});
          continue;
        }
        (target->second > place ? forward_ : backward_).push_back({&block, place, target->second});
        work_ +=
            work_of_block + static_cast<double>(block.values.size()) / lane.count * (lane.count == 1 ? 1 : 2);
      }
    }
  }

  Vector gather(const std::vector<Scalar>& all) const {
    Vector own(starts_.back());
    for (std::size_t place = 0; place < cells_.size(); ++place)
      std::copy_n(&all[kernel_.first_site(cells_[place])], size_of(place), &own[starts_[place]]);
    return own;
  }

  /// Stores the visits, and passes on what leaves.
  void scatter(const Vector& visits, std::vector<Scalar>& all, std::vector<Scalar>* next_lap) const {
    for (std::size_t place = 0; place < cells_.size(); ++place)
      std::copy_n(&visits[starts_[place]], size_of(place), &all[kernel_.first_site(cells_[place])]);
    for (const Link& exit : exits_) {
      const NodeId target = exit.block->target;
      std::vector<Scalar>& into = next_lap && kernel_.frame_of(target).starts_lap ? *next_lap : all;
      push(lane_, *exit.block, &visits[starts_[exit.from]], size_of(exit.from),
           &into[kernel_.first_site(target)], static_cast<Index>(kernel_.sites_in(target)));
      budget_.spend(work_of_block + static_cast<double>(exit.block->values.size()) / lane_.count);
    }
  }

  Vector solve_open(const Vector& entering, double target) {
    if (backward_.empty()) return swept(entering);
    const Vector source = swept(entering);
    return iterate(source, source, target);
  }

  /// With nothing entering, the class must have no exits.
  Vector solve_closed(const Vector& entering, double target) {
    is_closed_ = true;
    const Index size = starts_.back();
    if (exits_.empty())
      return iterate(next(Vector::Constant(size, 1.0 / static_cast<double>(size))), Vector::Zero(size),
                     target);
    restart_ = entering / entering.sum();
    leaving_ = Vector::Zero(size);
    for (const Link& exit : exits_)
      leaving_.segment(starts_[exit.from], size_of(exit.from)) += row_sums(exit);
    const Vector shares = iterate(swept(restart_), Vector::Zero(size), target);
    if (!(std::abs(leaving_.dot(shares)) > negligible))
      throw NotApplicable("a set of states is left too rarely for numbers to hold");
    return shares * (entering.sum() / leaving_.dot(shares));
  }

  bool has_loops() const { return !backward_.empty(); }
  double residual = 0;

 private:
  struct Link {
    const Rows::Block* block;
    std::size_t from;
    std::size_t to = 0;
  };
  static constexpr double work_of_block = 30;

  Index size_of(std::size_t place) const { return starts_[place + 1] - starts_[place]; }

  void push_along(const std::vector<Link>& links, const Vector& from, Vector& to) const {
    for (const Link& link : links)
      push(lane_, *link.block, &from[starts_[link.from]], size_of(link.from), &to[starts_[link.to]],
           size_of(link.to));
  }

  Vector swept(Vector values) const {
    push_along(forward_, values, values);
    return values;
  }

  /// One sweep, without what enters.
  Vector next(const Vector& visits) const {
    budget_.spend(work_);
    Vector values =
        restart_.size() > 0 ? Vector(restart_ * leaving_.dot(visits)) : Vector::Zero(visits.size());
    push_along(backward_, visits, values);
    return swept(std::move(values));
  }

  Eigen::VectorXd row_sums(const Link& link) const {
    const Index sites = size_of(link.from);
    return Eigen::Map<const Eigen::MatrixXd>(link.block->values.data(),
                                             std::ssize(link.block->values) / sites, sites)
        .colwise()
        .sum();
  }

  template <class Values>
  auto of_frame(Values& values, std::size_t frame) const {
    return values.segment(frame_starts_[frame], frame_starts_[frame + 1] - frame_starts_[frame]);
  }

  /// Scales each frame so that the flows between them balance.
  void aggregate(Eigen::VectorXd& visits) const {
    const auto count = static_cast<NodeId>(frame_starts_.size() - 1);
    std::map<std::pair<NodeId, NodeId>, double> flows;
    for (const std::vector<Link>* links : {&forward_, &backward_}) {
      for (const Link& link : *links)
        flows[{frames_[link.from], frames_[link.to]}] +=
            row_sums(link).dot(visits.segment(starts_[link.from], size_of(link.from)));
    }
    for (NodeId frame = 0; restart_.size() > 0 && frame < count; ++frame) {
      flows[{frame, count}] = of_frame(leaving_, frame).dot(of_frame(visits, frame));
      flows[{count, frame}] = of_frame(restart_, frame).sum() * leaving_.dot(visits);
    }
    // A negative flow is one the other way.
    std::vector<std::vector<Entry>> rows(count + (restart_.size() > 0 ? 1 : 0));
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
    if (Components(chain).size() > 1) return;
    constexpr double most_operations = 2e7;
    const std::optional<ctmc::Weights> factors = ctmc::stationary_by_elimination(chain, most_operations, {});
    for (NodeId frame = 0; factors && frame < count; ++frame)
      of_frame(visits, frame) *= factors->values[frame];
  }

  Vector iterate(Vector visits, const Vector& source, double target) {
    constexpr int most_rounds = 10;
    constexpr Index most_steps = 300;
    const std::size_t frames = frame_starts_.size() - 1;
    Eigen::VectorXd scale(visits.size());
    residual = infinity;
    for (int round = 0;; ++round) {
      if constexpr (std::is_same_v<Scalar, double>) {
        if (is_closed_ && round > 0 && frames > 1) aggregate(visits);
        if (is_closed_) visits /= visits.sum();
      }
      // The first guess says little of how rare a frame is.
      scale.setConstant(std::max(visits.template lpNorm<1>(), negligible));
      for (std::size_t frame = 0; round > 0 && frame < frames; ++frame)
        of_frame(scale, frame)
            .setConstant(std::max(of_frame(visits, frame).template lpNorm<1>(), negligible));
      const Vector change = (next(visits) + source - visits).cwiseQuotient(scale);
      const double before = std::exchange(residual, change.norm());
      if (!std::isfinite(residual)) throw NotApplicable("its equations could not be solved");
      const bool is_stuck = round > 2 && residual > before / 2;
      if ((round > 0 && residual <= 4 * target) || is_stuck || round == most_rounds) return visits;
      double steps = 0;
      const auto apply = [&](const Vector& scaled) {
        budget_.spend(2 * ++steps * static_cast<double>(scaled.size() * sizeof(Scalar) / sizeof(double)));
        const Vector plain = scaled.cwiseProduct(scale);
        Vector image = plain - next(plain);
        // A closed class leaves the total open, so that is pinned.
        if (is_closed_) image += visits * plain.sum();
        return Vector(image.cwiseQuotient(scale));
      };
      visits += gmres(apply, change, target, most_steps).cwiseProduct(scale);
      visits = next(visits) + source;
    }
  }

  const Kernel& kernel_;
  const Lane& lane_;
  const std::vector<NodeId>& cells_;
  Budget& budget_;
  /// By place among the cells: its first site, and its frame's number within the class.
  std::vector<Index> starts_{0};
  std::vector<NodeId> frames_;
  std::vector<Index> frame_starts_;
  std::vector<Link> forward_;
  std::vector<Link> backward_;
  std::vector<Link> exits_;
  double work_ = 0;
  bool is_closed_ = false;
  /// By site: the chance of leaving the class, and of coming back to it there.
  Vector leaving_;
  Vector restart_;
};

}  // namespace

Visits::Visits(const Kernel& kernel, double target, Budget& budget, Span span)
    : kernel_(kernel), target_(target), budget_(budget), span_(span) {
  SparseRows edges;
  std::vector<bool> ends_lap(kernel.cell_count());
  for (const Rows& rows : kernel.rows()) {
    for (const Rows::Block& block : rows.blocks) {
      if (span == Span::OneLap && kernel.frame_of(block.target).starts_lap) {
        ends_lap[edges.size()] = true;
      } else {
        edges.add(block.target, 1);
      }
    }
    edges.end_row();
  }
  const Components classes(edges);
  for (std::size_t index = classes.size(); index-- > 0;) {
    std::vector<NodeId> cells(classes.members(index).begin(), classes.members(index).end());
    std::ranges::sort(cells, {}, [&](NodeId id) -> const Cell& { return kernel.cell(id); });
    const bool is_closed = classes.closed[index] && kernel.discount() == 0 &&
                           std::ranges::none_of(cells, [&](NodeId id) { return ends_lap[id]; });
    (is_closed ? closed_ : open_).push_back(std::move(cells));
  }
}

std::vector<double> Visits::from(std::vector<double> entering, std::vector<double>* next_lap) {
  // Weights that mostly cancel say nothing of where a class is entered.
  constexpr double least_net_share = 0.01;
  const Lane lane{kernel_.rows(), 0, 1, span_ == Span::OneLap};
  for (const std::vector<NodeId>& cells : open_) {
    Equations<double> equations(kernel_, lane, cells, budget_);
    const Eigen::VectorXd own = equations.gather(entering);
    if (own.lpNorm<1>() == 0) continue;
    const bool restarts = equations.has_loops() && kernel_.discount() == 0 && !next_lap &&
                          std::fabs(own.sum()) > least_net_share * own.lpNorm<1>();
    equations.scatter(restarts ? equations.solve_closed(own, target_) : equations.solve_open(own, target_),
                      entering, next_lap);
    residual_ = std::max(residual_, equations.residual);
  }
  return entering;
}

std::vector<std::complex<double>> Visits::transform(const std::vector<Rows>& rows, int index,
                                                    int lanes) const {
  constexpr double worst_miss = 1e3;
  const std::vector<double> initial = kernel_.initial();
  std::vector<std::complex<double>> visits(initial.begin(), initial.end());
  const Lane lane{rows, 2 * index, lanes};
  for (const std::vector<NodeId>& cells : open_) {
    Equations<std::complex<double>> equations(kernel_, lane, cells, budget_);
    equations.scatter(equations.solve_open(equations.gather(visits), target_), visits, nullptr);
    if (equations.residual > worst_miss * target_) throw NotApplicable("its equations could not be solved");
  }
  return visits;
}

std::vector<double> Visits::within(const std::vector<NodeId>& cells) {
  const Lane lane{kernel_.rows(), 0, 1};
  Equations<double> equations(kernel_, lane, cells, budget_);
  std::vector<double> visits(kernel_.site_count());
  equations.scatter(equations.solve_closed({}, target_), visits, nullptr);
  residual_ = std::max(residual_, equations.residual);
  return visits;
}

}  // namespace rel::gsmp
