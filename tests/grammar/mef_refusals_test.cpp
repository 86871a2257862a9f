#include "support/trees.h"

namespace rel::test::xml {
namespace {

void check_refused(const std::string& text, int line, const std::string& words,
                   const std::vector<std::string>& flags = {}) {
  const Run done = run_tree(text, flags);
  INFO(text.substr(0, 2000) << '\n' << done.err);
  CHECK(done.status == 2);
  CHECK_THAT(done.err.substr(0, done.err.find('\n')),
             Contains(fmt::format("tree.xml:{}:", line)) && Contains(words));
}

/// A sound tree with something more on line 4.
std::string beside(const std::string& more) { return one_event(floats({0.1}), more); }

using Refusals = std::vector<std::pair<std::string, std::string>>;

}  // namespace

TEST_CASE("what Rel does not read of Open-PSA is refused by name", "[grammar]") {
  for (const auto& [element, words] : Refusals{{"define-event-tree", "event trees"},
                                               {"define-initiating-event", "event trees"},
                                               {"define-rule", "event trees"},
                                               {"define-consequence", "event trees"},
                                               {"define-substitution", "substitutions"},
                                               {"define-alignment", "alignments"},
                                               {"define-extern-function", "extern functions"},
                                               {"include", "included files"},
                                               {"xi:include", "included files"},
                                               {"define-gadget", "<define-gadget>"}}) {
    check_refused(tag("opsa-mef", "\n" + named(element, "x")), 2, words);
    check_refused(beside(named(element, "x")), 4, element);
  }
  check_refused(one_event(named("extern-function", "f")), 3, "extern functions");
  check_refused(one_event(named("test-initiating-event", "f")), 3, "event trees");
  check_refused(tag("opsa-mef", tag("model-data", "\n" + gate("g", events({"e"})))), 2, "<define-gate>");
  check_refused("\n<html/>", 2, "expected <opsa-mef>");
  check_refused("<opsa-mef/>", 1, "defines no gate");
}

TEST_CASE("malformed XML is refused with its line", "[grammar]") {
  for (const auto& [more, words] :
       Refusals{{"<a></b>", "malformed XML"},
                {"<a b=c/>", "malformed XML"},
                {"<define-house-event name='a' name='b'/>", "'name' is given twice"},
                {std::string(1, '\0'), "control character"},
                {"0.5", "stray text"},
                {"<![CDATA[0.5]]>", "stray text"},
                {"&more;", "'&more;' cannot be expanded"},
                {"<label>&#0;</label>", "cannot be expanded"},
                {"<label>R & D</label>", "write '&amp;'"},
                {"<define-house-event name='&x;'/>", "cannot be expanded"}})
    check_refused(beside(more), 4, words);
  check_refused("", 1, "no element");
  check_refused("<opsa-mef>", 1, "malformed XML");
  check_refused("<opsa-mef/>\n<opsa-mef/>", 2, "second root");
  check_refused("<opsa-mef/>\nx", 2, "stray text");
  check_refused("<!DOCTYPE opsa-mef [\n<!ENTITY more SYSTEM 'more.xml'>]>" + beside(""), 2, "DOCTYPE");
  std::string deep;
  for (const char* piece : {"<not>", "</not>"}) {
    for (int i = 0; i < 100'000; ++i) deep += piece;
  }
  check_refused(beside(gate("g", deep)), 4, "--max-nesting");
}

TEST_CASE("a mistake in a tree's structure is refused with its line", "[grammar]") {
  const std::string e = events({"e"});
  for (const auto& [more, words] :
       Refusals{{gate("g", events({"f"})), "'f' is undefined"},
                {gate("g", named("gate", "e")), "'e' is a basic-event, not a gate"},
                {gate("g", named("event type='house-event'", "e")), "not a house-event"},
                {gate("g", events({"g"})), "cycle: g -> g"},
                {parameter("p", named("parameter", "p")), "cycle: p -> p"},
                {gate("e", e), "'e' is already defined, on line 3"},
                {named("define-component", "c") + named("define-component", "c"), "already defined"},
                {named("define-component role='private'", "c", named("define-house-event", "x")) +
                     gate("g", events({"x"})),
                 "name it as 'tree.c.x'"},
                {named("define-gate role='secret'", "g", e), "'secret'"},
                {named("define-gate colour='red'", "g", e), "no attribute 'colour'"},
                {tag("define-gate", e), "needs the attribute 'name'"},
                {gate("a b", e), "not a name"},
                {gate("a.b", e), "not a name"},
                {gate("g", ""), "takes 1 element, but has 0"},
                {gate("g", e + e), "takes 1 element, but has 2"},
                {gate("g", tag("and")), "at least 1"},
                {gate("g", tag("not", e + e)), "takes 1 element"},
                {gate("g", tag("imply", e)), "takes 2 elements"},
                {gate("g", tag("or min='1'", e)), "no attribute 'min'"},
                {gate("g", tag("atleast", e)), "needs the attribute 'min'"},
                {gate("g", tag("atleast min='2'", e)), "must lie in 1 .. 1"},
                {gate("g", tag("atleast min='0.5'", e)), "expected an integer"},
                {gate("g", tag("cardinality min='1' max='0'", e)), "'max' must lie"},
                {gate("g", tag("inhibit", e)), "<inhibit>"},
                {gate("g", floats({0.1})), "<float>"},
                {gate("g", "<constant value='yes'/>"), "'true' or 'false'"},
                {event("f", ""), "'f' has no probability"},
                {named("define-house-event", "f", e), "expected <constant>"},
                {tag("label", tag("b")), "<label> takes 0"},
                {tag("attributes", tag("b")), "expected <attribute>"}})
    check_refused(beside(more), 4, words);
  check_refused(beside(gate("a", events({"b"})) + gate("b", events({"a"}))), 5, "cycle: a -> b -> a");
}

TEST_CASE("a number of a tree that is out of range is refused with its line", "[grammar]") {
  const auto test = [](double duration, double available) {
    return tag("periodic-test", floats({1, 1, 1, 10, 3, 0, duration, available, 1, 0}) + mission);
  };
  for (const auto& [chance, words] : Refusals{
           {floats({1.5}), "0 .. 1, but this is 1.5"},
           {floats({-1e-12}), "0 .. 1"},
           {tag("add", floats({0.7, 0.7})), "0 .. 1, but this is 1.4"},
           {tag("div", floats({1}) + tag("sub", floats({1, 1}))), "divides by zero"},
           {"<float value='0,1'/>", "expected a number"},
           {"<float value='NaN'/>", "expected a number"},
           {"<float value='1e999'/>", "out of range"},
           {events({"top"}), "cycle"},
           {tag("sub", floats({1})), "at least 2"},
           {tag("switch", floats({1, 1})), "expected <case>"},
           {named("parameter", "p"), "'p' is undefined"},
           {"<system-mission-time unit='years'/>", "in hours"},
           {tag("exponential", floats({-1}) + mission), "not negative"},
           {tag("exponential", mission), "takes 2 elements"},
           {tag("GLM", floats({2, 1, 1}) + mission), "0 .. 1"},
           {tag("Weibull", floats({1, 0, 0}) + mission), "shape must be positive"},
           {tag("periodic-test", floats({1, 1}) + mission), "4, 5 or 11"},
           {tag("periodic-test", floats({1, 0, 1}) + mission), "between tests"},
           {tag("periodic-test", floats({1, 1, 10, 3, 100})), "only as the whole probability"},
           {test(10, 1), "from the end of a test"},
           {test(1, 0.5), "0 or 1"},
           {tag("uniform-deviate", floats({0.2, 0.1})), "width"},
           {tag("lognormal-deviate", floats({0.1, 0.5, 0.95})), "error factor"},
           {tag("lognormal-deviate", floats({0.1, 3, 95})), "confidence level"},
           {tag("beta-deviate", floats({1}) + tag("uniform-deviate", floats({1, 2}))), "itself uncertain"},
           {tag("histogram", floats({1}) + tag("bin", floats({0, 0.1}))), "width"}})
    check_refused(one_event(chance), 3, words);
  const std::string p = named("parameter", "p");
  check_refused(one_event(p, parameter("p", floats({0.1}))), 3, "but this is 2", {"--set", "p=2"});
  check_refused(one_event(p, parameter("p", floats({0.1}), "weeks")), 4, "unknown unit");
  check_refused(one_event(named("parameter unit='years'", "p"), parameter("p", floats({0.1}), "hours")), 3,
                "not defined in the unit");
  check_refused(one_event(tag("exponential", p + mission), parameter("p", floats({1}), "hours")), 3,
                "expected a rate");
}

TEST_CASE("a faulty common-cause group is refused with its line", "[grammar]") {
  const auto group = [](const std::string& model, const std::string& factors, int size = 3) {
    std::string members;
    for (int i = 0; i < size; ++i) members += named("basic-event", fmt::format("m{}", i));
    return named("define-CCF-group model='" + model + "'", "group",
                 tag("members", members) + tag("distribution", floats({0.1})) + tag("factors", factors));
  };
  const std::string half = tag("factor", floats({0.5}));
  const std::string none = tag("factor", floats({0}));
  const auto times = [](int count, const std::string& factor) {
    return fmt::format("{}", fmt::join(std::vector(count, factor), ""));
  };
  for (const auto& [more, words] :
       Refusals{{group("gamma-factor", half), "unknown model"},
                {group("beta-factor", half, 1), "at least 2"},
                {group("beta-factor", half + half), "must be 1"},
                {group("beta-factor", tag("factor", floats({2}))), "a factor must lie in 0 .. 1"},
                {group("MGL", half), "must be 2"},
                {group("MGL", half + tag("factor level='2'", floats({0.5}))), "given twice"},
                {group("MGL", half + tag("factor level='4'", floats({0.5}))), "level must lie in 2 .. 3"},
                {group("alpha-factor", times(3, none)), "must be positive"},
                {group("alpha-factor", times(100, half), 100), "--max-parts"},
                {group("phi-factor", times(3, half)), "must be 1, but this is 1.5"},
                {group("beta-factor", half) + event("m0", floats({0.1})), "already defined"},
                {named("define-CCF-group model='MGL'", "group"), "needs one <members>"}})
    check_refused(beside(more), 4, words);
}

}  // namespace rel::test::xml
