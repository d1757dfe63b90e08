#include "host/codegen/subprocess.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "host/codegen/native_compiler.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// It leads a process group of its own, so that its children can be ended with it.
pid_t spawn_group(std::vector<std::string> words, const std::string& log) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int error =
      posix_spawn(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw CompilerError(fmt::format("cannot start {}: {}", words[0], std::strerror(error)));
  }
  return child;
}

// SIGTERM lets a compiler remove its temporary files. The leader is reaped last, since its number
// names the group only until then.
void end_group(pid_t leader) {
  constexpr useconds_t grace_microseconds = 50'000;
  kill(-leader, SIGTERM);
  usleep(grace_microseconds);
  kill(-leader, SIGKILL);
  while (waitpid(leader, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace

int run_subprocess(std::vector<std::string> words, const std::string& log) {
  const pid_t child = spawn_group(std::move(words), log);
  int status = 0;
  try {
    poll_until([&] { return waitpid(child, &status, WNOHANG) != 0; });
  } catch (...) {
    end_group(child);
    throw;
  }
  return status;
}

}  // namespace tightreach
