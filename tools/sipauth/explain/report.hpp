#pragma once

#include <memory>
#include <ostream>

#include "explain/summary.hpp"

namespace sipauth::explain {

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

std::unique_ptr<Report> text_report(std::ostream& out, bool colour);
/// One JSON object.
std::unique_ptr<Report> json_report(std::ostream& out);

/// RFC 3339, in UTC, to the second.
std::string time_text(Time time);

}  // namespace sipauth::explain
