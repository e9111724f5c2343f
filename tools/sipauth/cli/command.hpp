#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "sipauth/result.hpp"

namespace CLI {
class App;
}

namespace sipauth::tool {

/// Exit statuses 0 and 1.
enum class Answer { yes, no };

/// Wrong usage or unreadable input. It ends the command with exit status 2.
struct Trouble : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <typename T>
T must(Result<T> result) {
  if (!result) throw Trouble(result.error().message);
  if constexpr (!std::is_void_v<T>) return *std::move(result);
}

class Usage;

/// One subcommand. It names its options, which fill its members, and then runs.
class Command {
 public:
  Command() = default;
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  virtual ~Command() = default;

  virtual void describe(Usage& usage) = 0;
  virtual Answer run() = 0;
};

struct Range {
  std::int64_t min;
  std::int64_t max;
};

/// Declares a command line. It keeps CLI11, which is slow to compile, inside one file.
/// A `spelling` is "--name VALUE" for an option, or "VALUE" for a positional argument.
class Usage {
 public:
  using Commands = std::vector<std::pair<CLI::App*, std::unique_ptr<Command>>>;

  Usage(CLI::App& app, Commands& commands) : app_(app), commands_(commands) {}

  void about(const std::string& summary, const std::string& example);

  void required(const std::string& spelling, std::string& value, const std::string& help);
  /// One or more.
  void required(const std::string& spelling, std::vector<std::string>& values,
                const std::string& help);
  /// What `value` holds beforehand is the default.
  void option(const std::string& spelling, std::string& value, const std::string& help);
  void option(const std::string& spelling, std::optional<std::string>& value,
              const std::string& help);
  /// May be given several times. As a positional argument it is spelled "VALUE...".
  void option(const std::string& spelling, std::vector<std::string>& values,
              const std::string& help);
  /// Decimal. A default outside the range is not shown, and so can stand for "not given".
  void number(const std::string& spelling, std::int64_t& value, Range range,
              const std::string& help);
  void flag(const std::string& name, bool& value, const std::string& help);

  void command(const std::string& name, std::unique_ptr<Command> command);
  /// A command that only holds others.
  Usage group(const std::string& name);

 private:
  CLI::App& app_;
  Commands& commands_;
};

/// Parses the arguments, runs the command that they name, and gives the exit status.
int run_command_line(int argc, char** argv, void (*describe)(Usage&));

}  // namespace sipauth::tool
