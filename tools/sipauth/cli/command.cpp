#include "cli/command.hpp"

#include <CLI/CLI.hpp>
#include <iostream>
#include <span>

#include "base/number.hpp"
#include "cli/output.hpp"

namespace sipauth::tool {
namespace {

constexpr int trouble_status = 2;

// "--name VALUE" as its two words.
std::pair<std::string, std::string> split(const std::string& spelling) {
  const std::size_t space = spelling.find(' ');
  return {spelling.substr(0, space), space == std::string::npos ? "" : spelling.substr(space + 1)};
}

template <typename Store>
CLI::Option* add(CLI::App& app, const std::string& spelling, const std::string& help, Store store) {
  const auto [name, value_name] = split(spelling);
  const auto callback = [store](const CLI::results_t& values) {
    for (const std::string& value : values) store(value);
    return true;
  };
  return app.add_option(name, callback, help)->type_name(value_name);
}

// CLI11 would split "[a,b]", which is also how an IPv6 address starts and ends.
CLI::Option* add_list(CLI::App& app, const std::string& spelling, const std::string& help,
                      std::vector<std::string>& values) {
  return add(app, spelling, help, [&values](const std::string& text) { values.push_back(text); })
      ->take_all();
}

}  // namespace

void Usage::about(const std::string& summary, const std::string& example) {
  app_.description(summary);
  app_.footer("Example:\n  " + example);
}

void Usage::required(const std::string& spelling, std::string& value, const std::string& help) {
  add(app_, spelling, help, [&value](const std::string& text) { value = text; })->required();
}

void Usage::required(const std::string& spelling, std::vector<std::string>& values,
                     const std::string& help) {
  add_list(app_, spelling, help, values)->expected(1, -1)->allow_extra_args()->required();
}

void Usage::option(const std::string& spelling, std::string& value, const std::string& help) {
  add(app_, spelling, help, [&value](const std::string& text) {
    value = text;
  })->default_str(value);
}

void Usage::option(const std::string& spelling, std::optional<std::string>& value,
                   const std::string& help) {
  add(app_, spelling, help, [&value](const std::string& text) { value = text; });
}

void Usage::option(const std::string& spelling, std::vector<std::string>& values,
                   const std::string& help) {
  if (!spelling.ends_with("...")) return (void)add_list(app_, spelling, help, values);
  add_list(app_, spelling.substr(0, spelling.find('.')), help, values)
      ->expected(0, -1)
      ->allow_extra_args();
}

void Usage::number(const std::string& spelling, std::int64_t& value, Range range,
                   const std::string& help) {
  // CLI11's own conversion would read 010 as octal.
  const auto store = [&value, range, name = split(spelling).first](const std::string& text) {
    const auto number = detail::whole_number<std::int64_t>(text);
    if (!number || *number < range.min || *number > range.max) {
      throw Trouble(name + " takes a decimal number from " + std::to_string(range.min) + " to " +
                    std::to_string(range.max));
    }
    value = *number;
  };
  CLI::Option* option = add(app_, spelling, help, store);
  if (value >= range.min) option->default_str(std::to_string(value));
}

void Usage::flag(const std::string& name, bool& value, const std::string& help) {
  app_.add_flag(name, value, help);
}

void Usage::command(const std::string& name, std::unique_ptr<Command> command) {
  CLI::App* app = app_.add_subcommand(name);
  Usage usage(*app, commands_);
  command->describe(usage);
  commands_.emplace_back(app, std::move(command));
}

Usage Usage::group(const std::string& name) {
  return {*app_.add_subcommand(name)->require_subcommand(1), commands_};
}

int run_command_line(int argc, char** argv, void (*describe)(Usage&)) {
  CLI::App app("", "sipauth");
  Usage::Commands commands;
  try {
    app.set_version_flag("--version", "sipauth " SIPAUTH_VERSION_TEXT);
    app.require_subcommand(1);
    // Otherwise "--password secret" would be blamed on a missing file, or echoed.
    for (const std::string_view argument : std::span(argv, static_cast<std::size_t>(argc))) {
      if (argument == "--password" || argument.starts_with("--password=")) {
        throw Trouble("a password is never an argument; use SIPAUTH_PASSWORD or --password-file");
      }
    }
    Usage usage(app, commands);
    describe(usage);
    app.parse(argc, argv);

    Answer answer = Answer::no;
    for (const auto& [subcommand, command] : commands) {
      if (subcommand->parsed()) answer = command->run();
    }
    if (!std::cout.flush()) throw Trouble("cannot write to standard output");
    return answer == Answer::yes ? 0 : 1;
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ParseError& error) {
    const auto unknown = app.remaining();
    const bool no_such_command = app.get_subcommands().empty() && !unknown.empty();
    complain((no_such_command ? "there is no command " + unknown.front() : error.what()) +
             "; see --help");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return trouble_status;
}

}  // namespace sipauth::tool
