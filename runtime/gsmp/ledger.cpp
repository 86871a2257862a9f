#include "gsmp/ledger.h"

namespace rel::gsmp {

Ledger::Ledger(const Frames& frames) : graph_(*frames.graph().graph) {
  for (const Frame& frame : frames) {
    first_rows_.push_back(postings_.size());
    postings_.add(frame.node, 1);
    postings_.end_row();
    for (const Frame::Way& way : frame.ways) {
      for (const Frame::Step& step : way.steps) {
        for (const std::uint32_t clock : step.firings) postings_.add(graph_.size() + clock, step.chance);
        const std::pair ends(frame.node, frames[step.target].node);
        if (ends.first != ends.second)
          postings_.add(flows_.try_emplace(ends, size()).first->second, step.chance);
      }
      postings_.end_row();
    }
  }
  first_rows_.push_back(postings_.size());
}

template <class Scalar, class Yield>
std::vector<Scalar> Ledger::post(const Kernel& kernel, Yield yield_of) const {
  std::vector<Scalar> entries(size());
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell) {
    const FrameId frame = kernel.cell(cell).frame;
    const std::size_t columns = 1 + kernel.frame_of(cell).ways.size();
    for (std::size_t column = 0; column < columns; ++column) {
      Scalar sum = 0;
      for (std::size_t site = 0; site < kernel.sites_in(cell); ++site)
        sum += yield_of(cell, site, column, columns);
      postings_.for_row(first_rows_[frame] + column,
                        [&](NodeId entry, double share) { entries[entry] += share * sum; });
      if (column == 0 && kernel.mesh().is_forgotten(frame)) entries[forgotten()] += sum;
    }
  }
  return entries;
}

std::vector<double> Ledger::read(const Kernel& kernel, const std::vector<double>& visits) const {
  return post<double>(kernel, [&](NodeId cell, std::size_t site, std::size_t column, std::size_t columns) {
    return visits[kernel.first_site(cell) + site] * kernel.rows()[cell].yields[site * columns + column];
  });
}

std::vector<std::complex<double>> Ledger::read(const Kernel& kernel, const std::vector<Rows>& rows, int index,
                                               const std::vector<std::complex<double>>& visits) const {
  return post<std::complex<double>>(kernel, [&](NodeId cell, std::size_t site, std::size_t column,
                                                std::size_t columns) {
    const double* real = &rows[cell].yields[2 * (index * kernel.sites_in(cell) + site) * columns + column];
    return visits[kernel.first_site(cell) + site] * std::complex(real[0], real[columns]);
  });
}

void Ledger::visit_entries(FrameId frame, const std::function<void(std::size_t)>& visit) const {
  for (std::size_t row = first_rows_[frame]; row < first_rows_[frame + 1]; ++row)
    postings_.for_row(row, [&](NodeId entry, double /*share*/) { visit(entry); });
}

void Ledger::add(const std::vector<double>& entries, double factor, Accrual& accrual) const {
  for (std::size_t node = 0; node < graph_.size(); ++node) accrual.time[node] += factor * entries[node];
  for (std::size_t clock = 0; clock < graph_.clocks.size(); ++clock)
    accrual.firings[clock] += factor * entries[graph_.size() + clock];
}

void Ledger::visit_flows(const std::vector<double>& entries, double factor, const FlowVisitor& visit) const {
  for (const auto& [ends, entry] : flows_) visit(ends.first, ends.second, factor * entries[entry]);
}

}  // namespace rel::gsmp
