#include "report/output.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <memory>

namespace rel::report {
namespace {

namespace fs = std::filesystem;
using File = std::unique_ptr<std::FILE, decltype([](std::FILE* file) { std::fclose(file); })>;

bool put(const File& file, std::string_view text) {
  return file && std::fwrite(text.data(), 1, text.size(), file.get()) == text.size() &&
         std::fflush(file.get()) == 0;
}

std::string content_of(const File& file) {
  std::string text;
  std::array<char, 1 << 16> block{};
  for (ssize_t count = 0;
       (count = pread(fileno(file.get()), block.data(), block.size(), static_cast<off_t>(text.size()))) > 0;)
    text.append(block.data(), count);
  return text;
}

}  // namespace

void write_file(const fs::path& path, std::string_view text) {
  const auto failure = [&](const std::string& why) {
    return OutputError(fmt::format("cannot write '{}': {}", path.string(), why));
  };
  std::error_code error;
  const fs::file_status earlier = fs::status(path, error);
  if (fs::exists(earlier) && !fs::is_regular_file(earlier)) {
    // A pipe or a device must be written to, not replaced.
    if (!put(File(std::fopen(path.c_str(), "wb")), text)) throw failure(std::strerror(errno));
    return;
  }
  if (fs::exists(earlier) && access(path.c_str(), W_OK) != 0) throw failure(std::strerror(errno));
  const fs::path target = fs::exists(earlier) ? fs::canonical(path, error) : path;
  error.clear();
  if (target.has_parent_path()) fs::create_directories(target.parent_path(), error);
  if (error) throw failure(error.message());

  const fs::path draft = target.parent_path() / fmt::format(".rel-{}.tmp", getpid());
  const File file(std::fopen(draft.c_str(), "wbx"));
  if (!file) throw failure(std::strerror(errno));
  if (fs::exists(earlier)) fs::permissions(draft, earlier.permissions(), error);
  if (put(file, text) && fsync(fileno(file.get())) == 0 && std::rename(draft.c_str(), target.c_str()) == 0)
    return;
  const std::string why = std::strerror(errno);
  fs::remove(draft, error);
  throw failure(why);
}

std::string filter_through(std::vector<std::string> command, std::string_view input) {
  const std::array<File, 3> streams{File(std::tmpfile()), File(std::tmpfile()), File(std::tmpfile())};
  if (!streams[1] || !streams[2] || !put(streams[0], input) ||
      lseek(fileno(streams[0].get()), 0, SEEK_SET) != 0) {
    throw OutputError(fmt::format("cannot write a temporary file: {}", std::strerror(errno)));
  }
  std::vector<char*> words(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) words[i] = command[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int stream = 0; stream < 3; ++stream)
    posix_spawn_file_actions_adddup2(&actions, fileno(streams[stream].get()), stream);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw OutputError(
        fmt::format("cannot run '{}', which draws the figures: {}", command[0], std::strerror(error)));
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (status != 0) throw OutputError(fmt::format("'{}' failed: {}", command[0], content_of(streams[2])));
  return content_of(streams[1]);
}

}  // namespace rel::report
