#pragma once

#include <algorithm>
#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "explain/summary.hpp"

namespace sipauth::explain {

/// The files of a trace, so that a report can number packets and lines as each file does.
class Files {
 public:
  struct Position {
    /// Empty if no file was added.
    std::string_view file;
    std::size_t number;
  };

  /// For a file that follows the packet or line with this number.
  void add(std::string name, std::size_t position) {
    files_.push_back({std::move(name), position});
  }

  [[nodiscard]] Position locate(const trace::Place& place) const {
    const auto after = std::ranges::lower_bound(files_, place.number, {}, &File::position);
    if (after == files_.begin()) return {"", place.number};
    return {std::prev(after)->name, place.number - std::prev(after)->position};
  }

 private:
  struct File {
    std::string name;
    std::size_t position;
  };

  std::vector<File> files_;
};

/// Writes each login as it ends, so that nothing piles up.
class Report {
 public:
  Report() = default;
  Report(const Report&) = delete;
  Report& operator=(const Report&) = delete;
  virtual ~Report() = default;

  virtual void add(const Login& login) = 0;
  virtual void finish(const Summary& summary, const trace::Reading& reading) = 0;
};

std::unique_ptr<Report> text_report(std::ostream& out, const Files& files, bool colour);
/// One JSON object.
std::unique_ptr<Report> json_report(std::ostream& out, const Files& files);

/// What follows the count of exchanges in a report for people. It fits two screens.
void write_summary(std::ostream& out, const Summary& summary);
/// "1 exchange", "2 exchanges".
std::string counted(std::size_t count, std::string_view noun);

/// RFC 3339, in UTC, to the second.
std::string time_text(Time time);

}  // namespace sipauth::explain
