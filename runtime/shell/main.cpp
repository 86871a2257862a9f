#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <iostream>

#include "shell/command.h"

namespace {

std::atomic<bool> interrupted = false;

extern "C" void on_interrupt(int /*signal*/) { interrupted = true; }

void catch_interrupts(int flags) {
  struct sigaction action {};
  action.sa_handler = on_interrupt;
  action.sa_flags = flags;
  sigaction(SIGINT, &action, nullptr);
  interrupted = false;
}

int terminal_width() {
  winsize size{};
  if (isatty(STDOUT_FILENO) == 0) return 0;
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool can_rewrite_a_line() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && kind && std::string_view(kind) != "dumb";
}

}  // namespace

int main(int count, char** words) {
  std::ios::sync_with_stdio(false);
  // The first Ctrl-C asks for what is known so far; a second one ends the process.
  catch_interrupts(static_cast<int>(SA_RESETHAND) | SA_RESTART);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  const rel::shell::Console console{.cancelled = [] { return interrupted.load(); },
                                    .width = terminal_width(),
                                    .shows_progress = can_rewrite_a_line(),
                                    .input = &std::cin,
                                    .is_interactive = isatty(STDIN_FILENO) != 0,
                                    .resume = [] { catch_interrupts(0); },
                                    .owns_process = true};
  return rel::shell::run_command({words + 1, words + count}, std::cout, std::cerr, console);
}
