#include <atomic>
#include <csignal>
#include <iostream>

#include "shell/command.h"

namespace {

std::atomic<bool> interrupted = false;

/// The first Ctrl-C asks for what is known so far; a second one ends the process.
extern "C" void on_interrupt(int signal) {
  interrupted = true;
  std::signal(signal, SIG_DFL);
}

}  // namespace

int main(int count, char** words) {
  std::signal(SIGINT, on_interrupt);
  std::signal(SIGPIPE, SIG_IGN);
  return rel::shell::run_command({words + 1, words + count}, std::cout, std::cerr,
                                 [] { return interrupted.load(); });
}
