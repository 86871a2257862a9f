#pragma once

#include <span>
#include <vector>

#include "base/numbers.h"
#include "ir/laws.h"

namespace rel {

class RandomStream;
class Family;

/// A time as `base + offset`. The two stay apart so that a density that is unbounded at `base` can be
/// read just after it.
struct Moment {
  double base = 0;
  double offset = 0;

  double value() const { return base + offset; }
  /// How far it lies after `origin`; a base at the same instant counts as that origin.
  double since(double origin) const { return same_instant(base, origin) ? offset : (base - origin) + offset; }
};

struct Atom {
  double time;
  double mass;
};

/// A view of a law's encoding, laid out as `ir/laws.h` says.
class Law {
 public:
  explicit Law(const double* encoding) : encoding_(encoding) {}

  ir::LawKind kind() const { return static_cast<ir::LawKind>(encoding_[0]); }
  int size() const { return static_cast<int>(encoding_[1]); }
  const double* encoding() const { return encoding_; }
  double operator[](int offset) const { return encoding_[ir::law_header_size + offset]; }
  Law inner(int offset) const { return Law(encoding_ + ir::law_header_size + offset); }
  const Family& family() const;

  /// What is wrong with the arguments, or null. Nothing else may be called on a law that has a problem.
  const char* problem() const;
  double cdf(Moment at) const;
  double survival(Moment at) const;
  double density(Moment at) const;
  double cdf(double time) const { return cdf(Moment{time}); }
  double survival(double time) const { return survival(Moment{time}); }
  double hazard(double time) const;
  double cumulative_hazard(double time) const;
  double mean() const;
  double quantile(double below, double above) const;
  double quantile(double below) const { return quantile(below, 1 - below); }
  double lowest() const { return quantile(0, 1); }
  double highest() const { return quantile(1, 0); }
  /// The chance that the delay never ends.
  double never() const { return survival(std::numeric_limits<double>::max()); }
  double sample(RandomStream& random) const;
  /// Draws what is left of a delay that has lasted for `age`. It is 0 if none lasts longer.
  double sample_after(double age, RandomStream& random) const;

  /// Sorted, with one entry for each instant.
  std::vector<Atom> atoms() const;
  double atom_at(double time) const;
  std::vector<double> edges() const;
  std::vector<double> landmarks() const;
  /// The probability of a delay after `from` and up to `to`, from whichever tail is smaller.
  double mass_between(Moment from, Moment to) const;

 private:
  const double* encoding_;
};

/// The formulas of one kind of law. Families hold no state: a law's arguments are in its encoding.
class Family {
 public:
  virtual const char* problem(Law law) const = 0;
  virtual double cdf(Law law, Moment at) const = 0;
  virtual double survival(Law law, Moment at) const = 0;
  /// Of the continuous part alone.
  virtual double density(Law law, Moment at) const = 0;
  virtual double mean(Law law) const = 0;
  /// `below + above` is 1; both are given so that either tail keeps its accuracy.
  virtual double quantile(Law law, double below, double above) const = 0;

  /// These two must keep their digits where the survival underflows. The defaults do only for a law that ends
  /// first.
  virtual double hazard(Law law, double time) const;
  virtual double cumulative_hazard(Law law, double time) const;
  virtual double sample(Law law, RandomStream& random) const;
  /// Draws side by side, which is quicker than one by one.
  virtual void sample_many(Law law, RandomStream& random, std::span<double> delays) const {
    for (double& delay : delays) delay = sample(law, random);
  }
  virtual double atom_at(Law /*law*/, double /*time*/) const { return 0; }
  virtual void add_atoms(Law /*law*/, std::vector<Atom>& /*atoms*/) const {}
  /// Times at which the law is not smooth.
  virtual void add_edges(Law /*law*/, std::vector<double>& edges) const { edges.push_back(0); }
  /// Times spread over where the mass lies, so that quadrature cannot step over it.
  virtual void add_landmarks(Law law, std::vector<double>& times) const;

 protected:
  ~Family() = default;
};

inline const char* Law::problem() const { return family().problem(*this); }
inline double Law::cdf(Moment at) const { return family().cdf(*this, at); }
inline double Law::survival(Moment at) const { return family().survival(*this, at); }
inline double Law::density(Moment at) const { return family().density(*this, at); }
inline double Law::hazard(double time) const { return family().hazard(*this, time); }
inline double Law::cumulative_hazard(double time) const { return family().cumulative_hazard(*this, time); }
inline double Law::mean() const { return family().mean(*this); }
inline double Law::quantile(double below, double above) const {
  return family().quantile(*this, below, above);
}
inline double Law::sample(RandomStream& random) const { return family().sample(*this, random); }
inline double Law::atom_at(double time) const { return family().atom_at(*this, time); }

/// Visits the weight of each component of a mixture, and its offset as `Law::inner` takes it.
template <class Visit>
void for_each_component(Law mixture, Visit visit) {
  int offset = 1;
  for (int index = 0; index < mixture[0]; ++index) {
    visit(mixture[offset], offset + 1);
    offset += 1 + mixture.inner(offset + 1).size();
  }
}

/// A continuous law never gives a delay of 0, which would hide the state that it is spent in.
inline constexpr double shortest_delay = std::numeric_limits<double>::min();

inline bool is_positive(double value) { return value > 0 && value < infinity; }

/// `log(a / b)`, also where the quotient would leave the range of doubles.
inline double log_ratio(double a, double b) {
  return std::isnormal(a / b) ? std::log(a / b) : std::log(a) - std::log(b);
}

inline double cumulative_hazard_at(double below, double above) {
  return below < 0.5 ? 0 - std::log1p(-below) : -std::log(above);
}

const Family& exponential_family();
const Family& deterministic_family();
const Family& weibull_family();
const Family& lognormal_family();
const Family& gamma_family();
const Family& uniform_family();
const Family& normal_family();
const Family& truncated_family();
const Family& shifted_family();
const Family& mixture_family();
const Family& drift_family();
const Family& earliest_family();
const Family& triangular_family();

/// The table through which the compiler and generated code reach the laws.
const ir::Host& law_host();

}  // namespace rel
