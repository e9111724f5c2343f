// A call whose media keys are signed end to end (RFC 8862). docs/identity.md tells how to run it.
#include <iostream>
#include <span>

#include "phone.hpp"

namespace {

constexpr const char* usage =
    "usage: secure-call caller|callee PORT PEER_PORT URI KEY CERT PEER_URI PEER_CERT\n"
    "         [--packets N] [--timeout SECONDS] [--compact] [--another-certificate]\n"
    "         [--withdraw-consent-after N] [--then hold|restart-ice|new-certificate]...";

Change change_named(const std::string& name) {
  if (name == "hold") return Change::hold;
  if (name == "restart-ice") return Change::restart_ice;
  if (name == "new-certificate") return Change::new_certificate;
  throw std::runtime_error(usage);
}

PhoneSettings settings_from(const std::vector<std::string>& words) {
  if (words.size() < 8 || (words[0] != "caller" && words[0] != "callee"))
    throw std::runtime_error(usage);
  PhoneSettings settings{.side = words[0] == "caller" ? media::Side::caller : media::Side::callee,
                         .uri = words[3],
                         .key_file = words[4],
                         .certificate_file = words[5],
                         .peer_uri = words[6],
                         .peer_certificate_file = words[7],
                         .port = words[1],
                         .next_hop = words[2]};
  for (std::size_t i = 8; i < words.size(); ++i) {
    const bool has_value = i + 1 < words.size();
    if (words[i] == "--packets" && has_value) {
      settings.packets = std::stoi(words[++i]);
    } else if (words[i] == "--timeout" && has_value) {
      settings.timeout = std::chrono::seconds(std::stoi(words[++i]));
    } else if (words[i] == "--withdraw-consent-after" && has_value) {
      settings.withdraw_consent_after = std::stoi(words[++i]);
    } else if (words[i] == "--then" && has_value) {
      settings.changes.push_back(change_named(words[++i]));
    } else if (words[i] == "--compact") {
      settings.form = media::PassportForm::compact;
    } else if (words[i] == "--another-certificate") {
      settings.present_another_certificate = true;
    } else {
      throw std::runtime_error(usage);
    }
  }
  return settings;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return Phone(settings_from({argv + 1, argv + argc})).run() ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
