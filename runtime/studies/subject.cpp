#include "studies/subject.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <atomic>

#include "diagnostics.h"
#include "units.h"

namespace rel::studies {

std::vector<double> Range::spread(std::size_t count, bool geometrically) const {
  std::vector<double> points;
  for (std::size_t i = 0; i < count; ++i) {
    const double share = count == 1 ? 0 : static_cast<double>(i) / static_cast<double>(count - 1);
    double value = geometrically ? low * std::pow(high / low, share) : low + (high - low) * share;
    if (i + 1 == count && count > 1) value = high;
    points.push_back(is_whole ? std::clamp(std::round(value), std::ceil(low), std::floor(high))
                              : rounded_to_digits(value, 15));
  }
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

std::string Range::show(double value) const { return fmt::format("{:.6g}{}", value, unit_suffix(unit)); }

void Subject::note(const Reading& reading) {
  if (reading.backend)
    findings.backend = std::max(findings.backend.value_or(*reading.backend), *reading.backend);
  findings.grid = std::max(findings.grid, reading.grid);
  if (findings.reason.empty()) findings.reason = reading.reason;
}

Reading Subject::read(const Point& point, const Manner& manner) {
  if (probes_.empty()) probes_.push_back(make_probe());
  Reading reading = probes_[0]->read(point, manner);
  note(reading);
  return reading;
}

void Subject::read_all(std::size_t count, std::size_t batch,
                       const std::function<void(std::size_t, Point&)>& point_at,
                       const std::function<void(std::size_t, Reading&)>& take, const Manner& manner) {
  if (!request.communicator)
    return read_some(
        0, count, count, batch, [](std::size_t /*index*/) { return true; }, point_at, take, manner);
  // Processes exchange their readings once a round. Longer rounds wait less, and hold more in memory.
  constexpr std::size_t least_batches = 256;
  constexpr std::size_t usual_points = 100'000;
  const std::size_t round = batch * std::max(least_batches, usual_points / batch);
  for (std::size_t begin = 0; begin < count; begin += round) {
    const std::size_t end = std::min(count, begin + round);
    std::vector<std::optional<Reading>> readings(end - begin);
    const auto keep = [&](std::size_t index, Reading& reading) {
      if (reading.ok()) readings[index - begin] = std::move(reading);
    };
    read_some(
        begin, end, count, batch,
        [&](std::size_t index) { return request.communicator->is_mine(index / batch); }, point_at, keep,
        manner);
    std::string task(span.source->text());
    Point point(ranges.size());
    for (std::size_t index = begin; index < end; ++index) {
      point_at(index, point);
      pack(task, point);
    }
    share(*request.communicator, task + std::to_string(span.begin), readings);
    read_some(
        begin, end, count, batch, [&](std::size_t index) { return !readings[index - begin]; }, point_at, take,
        manner);
    for (std::size_t index = begin; index < end; ++index) {
      if (!readings[index - begin]) continue;
      note(*readings[index - begin]);
      take(index, *readings[index - begin]);
    }
  }
}

void Subject::read_some(std::size_t begin, std::size_t end, std::size_t count, std::size_t batch,
                        const std::function<bool(std::size_t)>& wanted,
                        const std::function<void(std::size_t, Point&)>& point_at,
                        const std::function<void(std::size_t, Reading&)>& take, const Manner& manner) {
  // A point can be cheaper than a look at the clock.
  constexpr std::size_t points_per_check = 64;
  const std::size_t batches = (end - begin + batch - 1) / batch;
  const std::size_t workers = std::min<std::size_t>(tbb::this_task_arena::max_concurrency(), batches);
  while (probes_.size() < workers) probes_.push_back(make_probe());
  std::vector<Reading> least_exact(workers);
  std::atomic<std::size_t> next = 0;
  std::atomic<std::size_t> done = begin;
  const auto work = [&](std::size_t worker) {
    Point point(ranges.size());
    std::optional<Reading> unreached;
    const auto claim_batch = [&] { return begin + batch * next++; };
    for (std::size_t first = claim_batch(); first < end; first = claim_batch()) {
      const std::size_t last = std::min(end, first + batch);
      for (std::size_t index = first; index < last; ++index) {
        if (!wanted(index)) continue;
        if (!unreached && index % points_per_check == points_per_check - 1) {
          if (const char* reason = request.control.stop_reason())
            unreached = {.mark = reason, .was_interrupted = true};
        }
        if (!unreached) point_at(index, point);
        Reading reading = unreached ? *unreached : probes_[worker]->read(point, manner);
        Reading& least = least_exact[worker];
        if (std::tie(reading.backend, reading.grid) > std::tie(least.backend, least.grid)) least = reading;
        take(index, reading);
      }
      const std::size_t done_so_far = done += last - first;
      request.control.report("points", done_so_far, count);
    }
  };
  // An exception that reached TBB would cancel the loops inside the other points, and leave their work half
  // done.
  std::vector<std::exception_ptr> failures(workers);
  tbb::parallel_for(std::size_t{0}, workers, [&](std::size_t worker) {
    try {
      work(worker);
    } catch (...) {
      failures[worker] = std::current_exception();
      next = batches;
    }
  });
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
  for (const Reading& reading : least_exact) note(reading);
}

std::vector<Reading> Subject::read_all(const std::vector<Point>& points, const Manner& manner) {
  std::vector<Reading> readings(points.size());
  read_all(
      points.size(), 1, [&](std::size_t index, Point& point) { point = points[index]; },
      [&](std::size_t index, Reading& reading) { readings[index] = std::move(reading); }, manner);
  return readings;
}

void Subject::fail(const Reading& reading) const {
  if (reading.was_interrupted) throw Interrupted(reading.mark);
  throw ModelError(reading.fault.source ? reading.fault : span, reading.mark);
}

}  // namespace rel::studies
