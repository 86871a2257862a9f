#pragma once

// A law as a mixture of fixed delays and one continuous delay. A clock chooses among them when it starts, so
// that it either has a deadline or has a density, and never both.

#include "laws/law.h"

namespace rel::gsmp {

class Delay {
 public:
  /// A stretch of ages on which a few Gauss points integrate the density.
  struct Piece {
    double from;
    /// If not 0, the chance gathers as this power of the age since `from`, which is not whole.
    double power = 0;

    /// The density is then smooth enough in this root of that age, and the age itself is a polynomial in it.
    double root() const { return power > 0 ? std::clamp(std::ceil(4 / power), 2.0, 40.0) : 0; }
  };
  /// A narrow peak of the density, which acts as a blurred deadline.
  struct Peak {
    double age;
    double width;
  };

  explicit Delay(double length) : length_(length), median_(length) {}
  /// Each with its chance. What is missing from 1 never ends. The encoding must outlive them.
  static std::vector<std::pair<Delay, double>> parts_of(Law law);

  bool is_fixed() const { return !law_; }
  /// The shortest and the longest that it can be.
  double least() const { return law_ ? law_->lowest() : length_; }
  double length() const { return length_; }
  double median() const { return median_; }
  /// The width of its sharpest feature, like a standard deviation.
  double spread() const { return spread_; }

  /// These are for a continuous one.
  double survival(Moment age) const;
  double density(Moment age) const { return law_->density(age) / mass_; }
  double quantile(double below, double above) const;
  /// The age that it outlasts with the chance `exp(-hazard)`, as far as it can be followed.
  double end(double hazard) const;
  /// The last of them begins where it can be followed no further.
  const std::vector<Piece>& pieces() const { return pieces_; }
  /// The ages above 0 at which the density is not smooth.
  const std::vector<double>& edges() const { return edges_; }
  const std::vector<Peak>& peaks() const { return peaks_; }
  /// The share of its chance, or of its mean if that is more, that lies beyond `end`.
  double tail(double hazard) const;

 private:
  Delay(Law law, std::vector<Atom> atoms, double never, double mass);

  bool is_resolved(Piece piece, double to) const;
  void cover(double edge, Piece piece, double to);
  double power_at(double edge, double next) const;
  void find_peaks();

  std::optional<Law> law_;
  std::vector<Atom> atoms_;
  double never_ = 0;
  double mass_ = 1;
  double least_survival_ = 0;
  double length_;
  double median_ = 0;
  double spread_ = 0;
  std::vector<Piece> pieces_;
  std::vector<double> edges_;
  std::vector<Peak> peaks_;
};

}  // namespace rel::gsmp
