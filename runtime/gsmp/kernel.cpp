#include "gsmp/kernel.h"

#include <tbb/parallel_for.h>

#include "base/quadrature.h"
#include "gsmp/products.h"
#include "gsmp/wait.h"

namespace rel::gsmp {
namespace {

// In the units of `Effort::work`, for each point of a wait.
constexpr double work_of_clock = 60;
constexpr double work_of_coordinate = 30;
constexpr double work_of_product = 0.5;

std::size_t sites_of(const Mesh& mesh, const Cell& cell) {
  std::size_t count = 1;
  for (int axis = 0; axis < std::ssize(cell.panels); ++axis)
    count *= mesh.axis(cell.frame, axis).points_in(cell.panels[axis]);
  return count;
}

/// Works out the rows of one cell.
class RowMaker {
 public:
  RowMaker(const Mesh& mesh, const Cell& cell, const Exponents& exponents)
      : mesh_(mesh),
        frame_(mesh.frames()[cell.frame]),
        exponents_(exponents),
        sites_(sites_of(mesh, cell)),
        point_(frame_.dimension) {
    const auto columns = static_cast<Eigen::Index>(1 + frame_.ways.size());
    yields.resize(sites_ * exponents.lanes() * columns);
    if (frame_.ways.empty()) {
      stay_for_ever();
      return;
    }
    Wait wait(mesh, cell.frame);
    for (site_ = 0; site_ < sites_; ++site_) {
      std::size_t rest = site_;
      for (int axis = 0; axis < frame_.dimension; ++axis) {
        const Axis& along = mesh.axis(cell.frame, axis);
        point_[axis] =
            along.point(cell.panels[axis], static_cast<int>(rest % along.points_in(cell.panels[axis])));
        rest /= along.points_in(cell.panels[axis]);
      }
      wait.start_from(point_);
      set_phases(wait.times());
      const Eigen::Map<const Eigen::MatrixXd> weights(wait.weights().data(), columns, phases_.rows());
      add_to(yields, wait.weights().data(), columns, 0, phases_.rows());
      work += static_cast<double>(phases_.rows()) *
              (work_of_clock * static_cast<double>(columns) + 2 * exponents.lanes());
      for (std::size_t way = 0; way < frame_.ways.size(); ++way) {
        chances_ = weights.row(static_cast<Eigen::Index>(1 + way));
        for (const Frame::Step& step : frame_.ways[way].steps) spread(step, wait);
      }
    }
  }

  std::map<Cell, std::vector<double>> blocks;
  std::vector<double> yields;
  double work = 0;

 private:
  void stay_for_ever() {
    set_phases({0});
    for (int lane = 0; exponents_.discount > 0 && lane < exponents_.lanes(); ++lane) {
      const std::complex<double> stay = 1.0 / exponents_[lane / 2];
      phases_(0, lane) = lane % 2 == 0 ? stay.real() : stay.imag();
    }
    const double all = exponents_.discount > 0 ? 1 : 0;
    for (site_ = 0; site_ < sites_; ++site_) add_to(yields, &all, 1, 0, 1);
  }

  /// Adds up the columns of `shares`, one for each of those points of the wait, into the site's row.
  void add_to(std::vector<double>& values, const double* shares, Eigen::Index columns, Eigen::Index begin,
              Eigen::Index end) const {
    const int parts = std::min(exponents_.lanes(), 2);
    for (int lane = 0; lane < exponents_.lanes(); ++lane) {
      const std::size_t row = (lane / 2 * sites_ + site_) * parts + lane % 2;
      add_product(shares, columns, end - begin, &phases_(begin, lane), &values[row * columns]);
    }
  }

  void set_phases(const std::vector<double>& times) {
    phases_.resize(std::ssize(times), exponents_.lanes());
    for (Eigen::Index node = 0; node < phases_.rows(); ++node) {
      const double size = exponents_.discount > 0 ? std::exp(-exponents_.discount * times[node]) : 1;
      phases_(node, 0) = size;
      if (exponents_.count == 0) continue;
      const std::complex<double> turn = std::polar(1.0, -exponents_.spacing * times[node]);
      std::complex<double> phase = std::polar(size, -exponents_[0].imag() * times[node]);
      for (Eigen::Index lane = 0; lane < phases_.cols(); lane += 2, phase *= turn) {
        phases_(node, lane) = phase.real();
        phases_(node, lane + 1) = phase.imag();
      }
    }
  }

  /// Sets the cell that the step leads to after that time, and which coordinate lies along each of its axes.
  void locate(const Frame::Step& step, double time, Cell& cell, std::vector<int>& order) const {
    cell.frame = step.target;
    cell.panels.resize(starts_.size());
    order.resize(starts_.size());
    for (int axis = 0; axis < std::ssize(starts_); ++axis) {
      cell.panels[axis] =
          mesh_.axis(step.target, axis).panel_of(starts_[axis] + step.coordinates[axis].time * time);
      order[axis] = axis;
    }
    for (const std::vector<int>& twins : mesh_.frames()[step.target].twins) {
      for (std::size_t last = 1; last < twins.size(); ++last) {
        for (std::size_t i = last; i > 0 && cell.panels[twins[i - 1]] > cell.panels[twins[i]]; --i) {
          std::swap(cell.panels[twins[i - 1]], cell.panels[twins[i]]);
          std::swap(order[twins[i - 1]], order[twins[i]]);
        }
      }
    }
  }

  /// Takes the pieces of the wait in runs that lead to one cell.
  void spread(const Frame::Step& step, const Wait& wait) {
    starts_.clear();
    for (const Form& coordinate : step.coordinates) starts_.push_back(coordinate.at(point_));
    int first = 0;
    int begin = 0;
    for (const int end : wait.piece_ends()) {
      const bool is_empty = !(chances_.segment(begin, end - begin).sum() > negligible);
      if (!is_empty) locate(step, wait.times()[(begin + end) / 2], next_cell_, next_order_);
      if (first < begin && (is_empty || next_cell_.panels != cell_.panels || next_order_ != order_)) {
        deposit(step, wait.times(), first, begin);
        first = begin;
      }
      if (is_empty) first = end;
      std::swap(cell_, next_cell_);
      std::swap(order_, next_order_);
      begin = end;
    }
    if (first < begin) deposit(step, wait.times(), first, begin);
  }

  void deposit(const Frame::Step& step, const std::vector<double>& times, int begin, int end) {
    const auto columns = static_cast<Eigen::Index>(sites_of(mesh_, cell_));
    shares_.resize(std::max<std::size_t>(shares_.size(), columns * (end - begin)));
    for (int node = begin; node < end; ++node) {
      double* shares = &shares_[columns * (node - begin)];
      shares[0] = step.chance * chances_[node];
      for (int axis = 0, filled = 1; axis < std::ssize(order_); ++axis) {
        const Axis& along = mesh_.axis(cell_.frame, axis);
        const int points = along.points_in(cell_.panels[axis]);
        std::array<double, most_rule_points> weights;
        along.weigh(cell_.panels[axis],
                    starts_[order_[axis]] + step.coordinates[order_[axis]].time * times[node],
                    weights.data());
        for (int point = points; point-- > 0;) {
          for (int i = 0; i < filled; ++i) shares[point * filled + i] = shares[i] * weights[point];
        }
        filled *= points;
      }
    }
    std::vector<double>& values = blocks[cell_];
    values.resize(sites_ * exponents_.lanes() * columns);
    add_to(values, shares_.data(), columns, begin, end);
    work += (end - begin) * (work_of_coordinate * static_cast<double>(order_.size()) +
                             work_of_product * static_cast<double>(columns) * (2 + exponents_.lanes()));
  }

  const Mesh& mesh_;
  const Frame& frame_;
  const Exponents& exponents_;
  std::size_t sites_;
  std::size_t site_ = 0;
  std::vector<double> point_;
  /// By point of the wait.
  Eigen::MatrixXd phases_;
  Eigen::VectorXd chances_;
  /// The coordinates ahead, with no time waited.
  std::vector<double> starts_;
  Cell cell_;
  Cell next_cell_;
  std::vector<int> order_;
  std::vector<int> next_order_;
  std::vector<double> shares_;
};

}  // namespace

Kernel::Kernel(const Mesh& mesh, double discount, Budget& budget) : mesh_(mesh), discount_(discount) {
  // Few enough that a kernel is given up soon after it outgrows the memory.
  constexpr std::size_t cells_in_round = 256;
  constexpr std::size_t sites_worth_threads = 64;
  const Exponents exponents{discount};
  for (const Frame::Step& step : mesh.frames().initial()) number({step.target});
  while (rows_.size() < cells_.size()) {
    const std::size_t first = rows_.size();
    std::vector<std::optional<RowMaker>> made(std::min(cells_.size() - first, cells_in_round));
    const auto make = [&](std::size_t i) {
      budget.spend(made[i].emplace(mesh, cells_[first + i], exponents).work);
    };
    if (starts_[first + made.size()] - starts_[first] >= sites_worth_threads) {
      tbb::parallel_for(std::size_t{0}, made.size(), make);
    } else {
      for (std::size_t i = 0; i < made.size(); ++i) make(i);
    }
    for (std::optional<RowMaker>& maker : made) {
      Rows rows{{}, std::move(maker->yields)};
      for (auto& [target, values] : maker->blocks) {
        entries_ += values.size();
        rows.blocks.push_back({number(target), std::move(values)});
      }
      rows_.push_back(std::move(rows));
    }
    budget.check_memory(static_cast<double>(sizeof(double) * entries_));
  }
}

NodeId Kernel::number(const Cell& cell) {
  const auto [found, is_new] = numbers_.try_emplace(cell, static_cast<NodeId>(cells_.size()));
  if (is_new) {
    cells_.push_back(cell);
    starts_.push_back(starts_.back() + sites_of(mesh_, cell));
  }
  return found->second;
}

std::vector<double> Kernel::initial() const {
  std::vector<double> chances(site_count());
  for (const Frame::Step& step : mesh_.frames().initial())
    chances[starts_[numbers_.at({step.target})]] += step.chance;
  return chances;
}

std::vector<Rows> Kernel::rows_at(const Exponents& exponents, Budget& budget) const {
  std::vector<Rows> all(cells_.size());
  for (NodeId id = 0; id < cells_.size(); ++id) {
    RowMaker maker(mesh_, cells_[id], exponents);
    budget.spend(maker.work);
    all[id].yields = std::move(maker.yields);
    for (auto& [target, values] : maker.blocks)
      all[id].blocks.push_back({numbers_.at(target), std::move(values)});
  }
  return all;
}

double work_for(const Mesh& mesh) {
  constexpr double pieces_of_laws = 6;
  constexpr double sweeps = 20;
  const Frames& frames = mesh.frames();
  std::vector<double> sites(frames.size(), 1);
  std::vector<double> cell_sizes(frames.size(), 1);
  std::vector<double> crossings(frames.size(), 1);
  for (FrameId id = 0; id < frames.size(); ++id) {
    for (int index = 0; index < frames[id].dimension; ++index) {
      const Axis& axis = mesh.axis(id, index);
      sites[id] *= axis.points();
      cell_sizes[id] *= 1.0 * axis.points() / axis.panels();
      crossings[id] += axis.panels() / 2.0;
    }
    for (const std::vector<int>& twins : frames[id].twins)
      sites[id] /= std::tgamma(static_cast<double>(twins.size()) + 0.5);
  }
  double work = 0;
  for (FrameId id = 0; id < frames.size(); ++id) {
    double pieces = 0;
    double per_point = work_of_clock * static_cast<double>(1 + frames[id].ways.size());
    double entries = 0;
    for (const Frame::Way& way : frames[id].ways) {
      for (const Frame::Step& step : way.steps) {
        entries += cell_sizes[step.target] * (way.deadline ? 1 : crossings[step.target]);
        if (way.deadline) continue;
        pieces = std::max(pieces, crossings[step.target]);
        per_point += work_of_coordinate * frames[step.target].dimension +
                     3 * work_of_product * cell_sizes[step.target];
      }
    }
    work += sites[id] * ((pieces_of_laws + pieces) * mesh.gauss_points(id) * per_point + sweeps * entries);
  }
  return work;
}

}  // namespace rel::gsmp
