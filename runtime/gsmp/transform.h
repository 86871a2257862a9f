#pragma once

// A finite time without a calendar, by the Laplace transform. At each exponent the visits follow from one
// linear system, as in the long run, so time costs no coordinate. The transform is inverted by the
// Fourier-series method (Abate and Whitt), whose terms are tapered by an error function. That reads the
// chances through a narrow window about the time asked, which each level makes narrower.
//
// Where fixed delays make the chances jump, a window gives the middle of the jump at every level. So there
// the size of the highest terms near that time, whatever their phase, is added to the error.

#include "gsmp/course.h"

namespace rel::gsmp {

class TransformCourse final : public Course {
 public:
  TransformCourse(std::shared_ptr<Plan> plan, double horizon, double discount, const Effort& effort);

  std::vector<double> at(double time, Side side) override {
    return chances_at(time, side, effort_.horizon > 0);
  }
  std::vector<double> sample(double time, Side side) override { return chances_at(time, side, true); }
  double widest_panel(double time) override;
  double shortest_scale() const override { return shortest_scale_; }

 private:
  /// The terms of a series that serves the times from `share * length` up to `length`.
  struct Series {
    Series(Plan& plan, double of_length, double share, int level, const Control& control);
    double frequency() const;
    double weight(int term, double middle) const;

    double length;
    double discount;
    /// The taper, in terms.
    double width;
    double centre;
    int count;
  };
  struct Spectrum {
    Series series;
    /// By term, the entries of the ledger.
    std::vector<std::vector<std::complex<double>>> terms;
    double tail = 0;
  };

  Accrued until(double time, double length) override;
  std::vector<double> chances_at(double time, Side side, bool is_one_of_many);
  const Spectrum& spectrum_for(double time, bool is_one_of_many);
  Spectrum solve(const Series& series, Budget& budget) const;
  std::vector<double> invert(const Spectrum& spectrum, double time, std::optional<double> window);
  void note_errors(const std::vector<double>& values, const std::vector<double>& errors, double length);

  std::shared_ptr<Plan> plan_;
  double horizon_;
  Effort effort_;
  std::vector<double> subject_;
  double shortest_scale_;
  std::map<std::pair<double, bool>, Spectrum> spectra_;
};

}  // namespace rel::gsmp
