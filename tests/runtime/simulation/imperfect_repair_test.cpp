#include "support/models.h"

namespace rel::test {

TEST_CASE("minimal repair gives the cumulative hazard, and a share of 1 a renewal", "[simulation]") {
  const std::string model = "param p = 0\nfail: after weibull(shape: 2.5, scale: 10) do renew fail by p\n";
  check_simulated(model, "firings(fail, 0 .. 30)", std::pow(3, 2.5), 0.005);
  // The survival underflows long before the end.
  check_simulated(model, "firings(fail, 190 .. 200)", std::pow(20, 2.5) - std::pow(19, 2.5), 0.005);
  check_numerical(model, "frequency(fail) with p = 1", 1 / (10 * std::tgamma(1.4)));
  CHECK_THAT(reason_for(model, "frequency(fail)"), Contains("a share of its age"));
}

TEST_CASE("a share comes off the age at which a clock fired, stopped or stands", "[simulation]") {
  const auto failure_time = [](const std::string& lines, int failures) {
    return value_of("mttf(n < " + std::to_string(failures) + ")",
                    "var n: 0..9 = 0\nstate Up, Down\n" + lines);
  };
  // Lives of 10 and then 6, with a repair of 1 between them.
  CHECK(failure_time("fail: Up -> Down after 10 do n += 1, renew fail by 0.6\nDown -> Up after 1", 2) ==
        Approx(17));
  CHECK(failure_time("fail: Up -> Down after 10 do n += 1\nDown -> Up after 1 do renew fail by 0.6", 2) ==
        Approx(17));
  CHECK(failure_time(
            "fail: Up -> Down after 10 do n += 1, renew fail by 0.5\nDown -> Up after 1 do renew fail by 0.5",
            2) == Approx(18.5));
  CHECK(failure_time(
            "fail: Up -> Down after 10 do n += 1, renew fail by 0.5\nDown -> Up after 1 do renew fail", 2) ==
        Approx(21));
  // At 4 the age goes from 4 to 3, or from 8 to 6.
  CHECK(failure_time("fail: after 10 do n += 1\nevery 100 first 4 do renew fail by 0.25", 1) == Approx(11));
  CHECK(failure_time("fail: after 10 speed 2 do n += 1\nevery 100 first 4 do renew fail by 0.25", 1) ==
        Approx(6));
  CHECK(failure_time("fail: after 10 speed time do n += 1\nevery 100 first 4 do renew fail by 0.25", 1) ==
        Approx(std::sqrt(24)));
  const std::string stop = "Up -> Down every 100 first 4\nDown -> Up after 1 do renew fail by 0.25\n";
  CHECK(failure_time(stop + "fail: after 10 when Up do n += 1", 1) == Approx(12));
  CHECK(failure_time(stop + "fail: after 10 when Up keeps age do n += 1", 1) == Approx(12));
  // The next stop discards the clock as usual.
  CHECK(failure_time(stop + "fail: after 10 when Up and (time < 6 or time >= 7) do n += 1", 1) == Approx(17));
}

TEST_CASE("the rest of a delay is drawn given the age that is left", "[simulation]") {
  // The survival to 6, and then from the age 3 to the age 7.
  check_simulated(
      "state Up, Down\nfail: Up -> Down after weibull(shape: 2, scale: 10)\nevery 6 do renew fail by 50%",
      "reliability(Up, 10)", std::exp(-0.36 - 0.49 + 0.09), 0.005);
  // Those that outlast 2 have a life of 8, and then last until 9.
  check_simulated(
      "state Up, Down\nfail: Up -> Down after mixture { 0.5: 0.3, 8: else }\nevery 100 first 2 do renew fail "
      "by 50%",
      "mttf(Up)", 0.3 * 0.5 + 0.7 * 9, 0.005);
}

TEST_CASE("a share outside 0 .. 1 is an error", "[simulation]") {
  check_reports("fail: after 1 do renew fail by 60", "1:32", "lies in 0 .. 1");
  for (const std::string law : {"1", "exponential(mean: 1)"})
    check_reports("param p = -0.1\nfail: after " + law + " do renew fail by p\nquery q = frequency(fail)",
                  "2:", "lies in 0 .. 1");
  check_reports("fail: rate 1 do renew fail by 0.5", "1:23", "has no age");
}

}  // namespace rel::test
