#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <sstream>

#include "conversation.h"
#include "support/models.h"

namespace rel::test {
namespace {

const std::string typed_unit =
    "param mtbf = 90 h\nstate Up, Down\nfail: Up -> Down rate 1 / mtbf\nDown -> Up after exponential(mean: "
    "10 h)\n";

Run piped(const std::string& input, const std::vector<std::string>& words = {}) {
  std::istringstream in(input);
  std::ostringstream out;
  std::ostringstream err;
  const int status = shell::run_command(words, out, err, {.input = &in});
  return {status, out.str(), err.str()};
}

/// The command on a pseudo-terminal.
class Terminal {
 public:
  explicit Terminal(const Folder& home) {
    const std::string setting = "HOME=" + home.path("");
    const std::array<const char*, 4> environment{setting.c_str(), "TERM=xterm", "LC_ALL=C", nullptr};
    winsize size{24, 200, 0, 0};
    child_ = forkpty(&line_, nullptr, nullptr, &size);
    if (child_ == 0) _exit(execle(REL_COMMAND, "rel", nullptr, environment.data()));
    await("rel> ");
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() {
    if (child_ > 0 && kill(child_, SIGKILL) == 0) waitpid(child_, nullptr, 0);
    close(line_);
  }

  /// Types once the editor has taken the terminal over, and waits for the reply.
  void edit(const std::string& keys, const std::string& reply) {
    for (termios mode{}; tcgetattr(line_, &mode) == 0 && (mode.c_lflag & ICANON) != 0;) usleep(1000);
    press(keys, reply);
  }

  void press(const std::string& keys, const std::string& reply) {
    REQUIRE(write(line_, keys.data(), keys.size()) == std::ssize(keys));
    await(reply);
  }

  void await(const std::string& text) {
    std::array<char, 512> block{};
    for (pollfd waiting{line_, POLLIN, 0};
         screen_.find(text) == std::string::npos && poll(&waiting, 1, 60'000) > 0;) {
      const ssize_t count = read(line_, block.data(), block.size());
      if (count <= 0) break;
      screen_.append(block.data(), count);
    }
    REQUIRE_THAT(screen_, Contains(text));
    screen_.erase(0, screen_.find(text) + text.size());
  }

  int leave() {
    edit("\x04", "");
    int status = -1;
    waitpid(std::exchange(child_, 0), &status, 0);
    return status;
  }

 private:
  int line_ = -1;
  pid_t child_ = 0;
  std::string screen_;
};

}  // namespace

TEST_CASE("the REPL answers, replaces, removes and undoes", "[shell]") {
  const Run session = piped(typed_unit + R"(steady(Up)
mtbf = 40 h
query A = steady(Up)
fail: Up -> Down rate 0.1/h
A
:undo
A with mtbf = 190 h
Down -> Up rate 0.9/h
:transitions
:remove 2
A * 37
sweep A over mtbf in [10 h]
require A > 0.5
)");
  for (const char* line :
       {"steady(Up) = 0.9000000", "A = 0.8000000", "A = 0.5000000", "190 h = 0.95",
        "  3  Down -> Up rate 0.9/h", "A * 37 = 36", "0.9000000", "require A > 0.5: holds"})
    CHECK_THAT(session.out, Contains(line));
  CHECK_THAT(session.out, !Contains("rel>"));
  CHECK(session.err == "rel: warning: 2 transitions Down -> Up now compete; see :transitions and :remove\n");
  CHECK(session.status == 0);
}

TEST_CASE("a mistake in the REPL changes nothing, and the input goes on", "[shell]") {
  const std::string before = piped(typed_unit + ":show\n").out;
  REQUIRE_THAT(before, Contains("param mtbf = 90 h"));
  for (const char* mistake :
       {"fail: Up -> Dwon rate 1/h", "param mtbf = 5", "mtbf = 3/h", "state Up, Off", "steady(Up",
        "stedy(Up)", "query q = 1 / (mtbf - mtbf)", ":remove mtbf", ":load missing.rel", ":sohw",
        ":set precision 5", ":step fire 9", ":plot 1", "let a = (1 +\nlet b = c"}) {
    const Run session = piped(typed_unit + mistake + "\n:show\nsteady(Up)\n");
    INFO(mistake);
    CHECK_THAT(session.err, Contains("error: "));
    CHECK_THAT(session.out, Catch::StartsWith(before + "steady(Up) = 0.9000000"));
    CHECK(session.status == 2);
  }
}

TEST_CASE("the REPL takes an input of several lines", "[shell]") {
  const Run session = piped(
      "component Unit(r) {\n  state Up, Down\n\n  Up -> Down rate r\n    when true\n  Down -> Up rate "
      "3\n}\nparam r = 3\npart u = Unit(\n  r)\n"
      "query A = steady(u.Up)\n  with r = 1\n");
  CHECK_THAT(session.out, Catch::StartsWith("A = 0.7500000"));
  CHECK(session.err.empty());
}

TEST_CASE("changing a parameter in the REPL compiles nothing, and an interruption changes nothing",
          "[shell][threads]") {
  std::ostringstream out;
  bool is_interrupted = false;
  const shell::Console console{[&] { return is_interrupted; }};
  shell::Conversation conversation({.control = {.cancelled = console.cancelled}}, console, out, out);
  for (const std::string& input : {typed_unit, std::string("steady(Up)")}) conversation.take(input);
  const std::size_t compilations = conversation.compilation_count();
  REQUIRE(compilations > 0);
  for (const char* input : {"param mtbf = 30 h", "steady(Up)", "mtbf = 2 * 5 h", "steady(Up)"})
    conversation.take(input);
  CHECK(conversation.compilation_count() == compilations);
  CHECK_THAT(out.str(), Contains("= 0.7500000") && Contains("= 0.5000000"));

  // A line that goes on with the last input takes its place.
  for (const char* input : {"Up -> Down rate 0.2/h", "when false", "steady(Down) * 4"})
    conversation.take(input);
  CHECK_THAT(out.str(), Contains("* 4 = 2.000000"));

  is_interrupted = true;
  conversation.take("query slow = steady(Up) using simulation");
  out.str("");
  conversation.take(":show");
  CHECK_THAT(out.str(), !Contains("slow") && Contains("param mtbf = 2 * 5 h"));
  CHECK(conversation.completions("steady(", "Do") == std::vector<std::string>{"Down"});
}

TEST_CASE("what the REPL saves gives the same answers from another folder", "[shell]") {
  const Folder folder;
  folder.write("in/parts.rel", typed_unit);
  folder.write("in/lives.csv", "time,failed\n30,1\n");
  const std::string model = folder.write("in/model.rel",
                                         "# The plant.\nimport \"parts.rel\"\n\nparam k = 1    # a "
                                         "factor\nlet life = fit exponential from \"lives.csv\" in h\n"
                                         "query A = steady(Up) with mtbf = k * life.mean\n# The end.\n");
  const std::string original = read_file(model);
  const std::string saved = folder.path("out/saved.rel");
  const Run session = piped(":save\nk = 3\n:run\n:save " + saved + "\n:save " + folder.path("in/parts.rel") +
                                "\n:save " + model + "\n",
                            {"repl", model});
  CHECK(read_file(model) == original);
  CHECK_THAT(session.err, Contains("was left as it is") && Contains(":save! writes over it"));
  CHECK_THAT(read_file(saved),
             Contains("# The plant.\nimport \"../in/parts.rel\"\n\nparam k = 3    # a factor\n") &&
                 Contains("# The end."));
  CHECK_THAT(session.out, Contains("A = 0.9000000"));
  CHECK(run({"run", saved}).out == session.out);
  CHECK_THAT(piped("k = 5\n:reload\nk\n", {"repl", saved}).out, Contains("k = 3"));
}

TEST_CASE("undoing a load goes back to the earlier file, and imports change only on a reload", "[shell]") {
  const Folder folder;
  const std::string first = folder.write("a.rel", "import \"x.rel\"\nparam a = 1\n");
  const std::string second = folder.write("b.rel", "param b = 2\n");
  folder.write("x.rel", "let x = 10");
  std::ostringstream out;
  const shell::Console console;
  shell::Conversation conversation({}, console, out, out);
  for (const std::string& input : {":load " + first, ":load " + second, std::string(":undo")})
    conversation.take(input);
  folder.write("x.rel", "let x = 20");
  for (const char* input : {"a = 5", ":save", "let z = 1", "a * x", ":reload", "x * a"})
    conversation.take(input);
  CHECK(read_file(second) == "param b = 2\n");
  CHECK_THAT(out.str(), Contains("a * x = 50") && Contains("x * a = 100"));
}

TEST_CASE("the REPL steps, explains, plots and helps", "[shell]") {
  const Run steps = piped(
      "state A, B\ngo: A -> B after 5 keeps age\nB -> A after 1\ntick: every 2\nA -> B rate "
      "1e-30\n:step\n:step 2\n:step fire 3\n:step 2\n");
  for (const char* line : {"at 0: A\n", "due at 5, aged 4", "rate 1e-30", "4: A -> B, and now B",
                           "paused, aged 4", "5: B -> A, and now A", "at 6: B"})
    CHECK_THAT(steps.out, Contains(line));
  CHECK_THAT(piped(typed_unit + ":explain steady(Up)\n").out, Contains("Markov chain"));
  CHECK_THAT(piped(typed_unit + ":plot sweep at(Up, t) over t in 0 h .. 50 h\n").out,
             Contains("t [h]") && Contains("***"));
  CHECK_THAT(piped(":help weibull\n:help Channels\n").out,
             Contains("weibull(shape:") && Contains("proof test"));
  REQUIRE_FALSE(standard_modules().empty());
  for (const StandardModule& module : standard_modules())
    CHECK_THAT(piped(":help\n").out, Contains(std::string(module.name)));
}

TEST_CASE("the tutorial's blocks give the output that it shows", "[shell]") {
  std::istringstream page(read_file(source_dir / "docs/tutorial.md"));
  std::string input;
  std::vector<std::string> shown;
  std::string fence;
  for (std::string line; std::getline(page, line);) {
    if (line.starts_with("```")) {
      fence = line;
    } else if (fence == "```rel") {
      input += line + "\n";
    } else if (fence == "```output") {
      shown.push_back(line);
    }
  }
  const Run session = piped(input);
  CHECK(session.err.empty());
  CHECK(shown.size() > 4);
  for (const std::string& line : shown) CHECK_THAT(session.out, Contains(line));
}

TEST_CASE("the REPL works on a terminal", "[shell]") {
  const Folder home;
  {
    Terminal terminal(home);
    terminal.edit("state Работа, Отказ; Работа -> Отказ rate 1; Отказ -> Работа rate 3\r", "rel> ");
    terminal.edit("let x = (1 +\r", "...> ");
    terminal.edit("2", "2");
    terminal.edit("\x03", "rel> ");
    terminal.edit(":set runs 1e12\r", "rel> ");
    terminal.edit("query slow = at(Работа, 9) using simulation\r", "working");
    terminal.press("\x03", "nothing has changed");
    terminal.await("rel> ");
    terminal.edit("slow\r", "unknown name");
    terminal.await("rel> ");
    terminal.edit("stea\t(Раб\t) * 8\r", "= 6.000000");
    terminal.await("rel> ");
    terminal.edit("\x04", "not saved");
    terminal.await("rel> ");
    CHECK(terminal.leave() == 0);
  }
  Terminal again(home);
  again.edit("\x1b[A", "steady(Работа) * 8");
}

TEST_CASE("the REPL loads a fault tree as an import, and does not save over it", "[shell]") {
  const Folder folder;
  const std::string text = read_file(source_dir / "examples/cooling.xml");
  const std::string path = folder.write("tree.xml", text);
  const Run session = piped(":load " + path + "\nat(valve.up, mission)\n:save\n:save! " + path + "\n");
  CHECK_THAT(session.out, Contains("= 0.9999"));
  CHECK(read_file(path) == text);
}

}  // namespace rel::test
