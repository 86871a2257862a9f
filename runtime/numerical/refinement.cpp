#include "numerical/refinement.h"

namespace rel {
namespace {

/// One value from level to level.
class Sequence {
 public:
  /// Adds the error of the grid. Gives whether a finer one could do much better.
  bool judge(Estimate& estimate, GridKind grid) {
    const double change = previous_ ? distance(*previous_, estimate) : infinity;
    // What a mesh leaves out shrinks from level to level too.
    const bool own_error_shrinks =
        grid >= GridKind::Collocated && previous_ && estimate.error < previous_->error;
    const double own_error = estimate.error;
    previous_ = estimate;
    estimate.error += std::max((grid == GridKind::Kinked ? 4 : 2) * change, next_error(grid));
    last_gain_ = previous_change_ / change;
    previous_change_ = change;
    ++levels_;
    return own_error_shrinks || !(estimate.error < 2 * own_error);
  }

  /// How many levels after the next it will take to reach that relative error, if they gain as the last did.
  double levels_to(double precision, GridKind grid) const {
    const double usual_gain = grid == GridKind::Kinked ? 4 : 10;
    if (levels_ < 2) return 0;
    const double gain = levels_ > 2 ? std::fmin(std::fmax(last_gain_, 2), usual_gain) : usual_gain;
    const double gap = (next_error(grid) + previous_->error / gain) / (precision * previous_->scale());
    return gap > 1 ? std::ceil(std::log(gap) / std::log(gain)) : 0;
  }

 private:
  /// One small change can be luck, so the one before it counts too: the more, the less a level gains.
  double next_error(GridKind grid) const {
    if (grid == GridKind::Kinked) return previous_change_;
    return previous_change_ / (grid == GridKind::Collocated ? 4 : 8);
  }

  static double distance(const Estimate& a, const Estimate& b) {
    if (a.value == b.value && !a.is_probability()) return 0;
    return a.is_probability() && a.value > 0.5 ? std::fabs(a.complement - b.complement)
                                               : std::fabs(a.value - b.value);
  }

  std::optional<Estimate> previous_;
  double previous_change_ = infinity;
  double last_gain_ = 0;
  int levels_ = 0;
};

double work_for_level(const Request& request, bool is_complete, double levels_after) {
  // Digits beyond those that are due get only a little.
  constexpr double spare_share = 0.1;
  if (is_complete) return spare_share * std::min(request.work, default_work);
  // The last level must be affordable too. It gets more than others, since without it they were in vain.
  constexpr double last_share = 2;
  constexpr double growth = 3;
  constexpr double most_levels = 4;
  return last_share * request.work / std::pow(growth, std::min(levels_after, most_levels));
}

}  // namespace

Answer refine(const std::function<Outcome(const Effort&)>& evaluate, GridKind grid, const Request& request) {
  // A request may aim past its precision, but not into the rounding.
  constexpr double finest_aim = 1e-11;
  // A method gets a tolerance below the aim, since a measure adds up the errors of several results.
  // Without a grid there is only one more try, so that one takes a far wider margin.
  constexpr double first_margin = 8;
  constexpr double retry_margin = 400;
  constexpr int most_grid_levels = 24;
  // Each grid costs more than the last, so after so many the precision itself is enough.
  constexpr int cheap_levels = 5;
  constexpr double roughest_answer = 1e-3;
  const bool uses_grid = grid != GridKind::None;
  const double precision = request.numerical_precision;
  const double aim = std::min(precision, std::max(precision * request.aim, finest_aim));
  Answer best{.estimate = {not_a_number, infinity}, .grid = grid};
  const double due = request.precision_due(grid);
  // A grid that ends far from convergence says too little to be an answer. Where simulation would be
  // complete, so must a mesh of ages be.
  const bool may_simulate = grid >= GridKind::Collocated && !request.must_wait;
  const double roughest = may_simulate ? std::max(due, default_mesh_precision) : roughest_answer;
  Sequence values;
  std::vector<Sequence> shares;
  bool needs_shares = false;
  const auto meets = [&](double wanted) {
    const auto is_sharp = [&](const Estimate& estimate) { return estimate.meets(wanted); };
    return is_sharp(best.estimate) && (!needs_shares || std::ranges::all_of(best.shares, is_sharp));
  };
  for (int level = 0; level < (uses_grid ? most_grid_levels : 2); ++level) {
    const double margin = level == 0 || uses_grid ? first_margin : retry_margin;
    Outcome outcome;
    try {
      outcome = evaluate(
          {request.control, aim / margin, level, request.horizon,
           level < 2 ? request.work : work_for_level(request, meets(due), values.levels_to(roughest, grid))});
    } catch (const Interrupted& stop) {
      if (best.estimate.error == infinity || (may_simulate && !best.estimate.meets(roughest_answer))) throw;
      // Simulation would have had fewer digits, and been complete.
      if (grid < GridKind::Collocated || !meets(request.is_lenient ? roughest_answer : due))
        best.shortfall = stop.what();
      return best;
    } catch (const NotApplicable&) {
      if (!best.estimate.meets(roughest)) throw;
      break;
    }
    needs_shares = outcome.needs_sharp_shares;
    const double wanted = uses_grid && level < cheap_levels ? aim : precision;
    bool can_gain = !uses_grid || (values.judge(outcome.estimate, grid) &&
                                   !(needs_shares && outcome.estimate.meets(wanted)));
    shares.resize(outcome.shares.size());
    for (std::size_t row = 0; uses_grid && row < shares.size(); ++row)
      can_gain |=
          shares[row].judge(outcome.shares[row], grid) && needs_shares && !outcome.shares[row].meets(wanted);
    // A mesh that proves the last one wrong replaces it.
    const bool is_refuted =
        grid >= GridKind::Collocated &&
        std::fabs(outcome.estimate.value - best.estimate.value) > best.estimate.stated_error();
    if (outcome.estimate.error <= best.estimate.error || is_refuted) {
      best.shares = outcome.shares;
      best.estimate = outcome.estimate;
      best.time = outcome.time;
    }
    if (meets(wanted)) return best;
    if (!can_gain) break;
  }
  if (!(best.estimate.error < infinity) || (grid >= GridKind::Collocated && !best.estimate.meets(roughest)))
    throw NotApplicable("the numerical methods could not bound their error");
  return best;
}

}  // namespace rel
