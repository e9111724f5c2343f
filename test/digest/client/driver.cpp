// Lets a script that owns the sockets drive a Client. Each line in gets one line out, and tabs
// separate the fields: "begin"; "send", method and URI, which gives headers; and "got", status and
// each header's name and value, which gives the outcome.
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "sipauth/client.hpp"

int main() {
  sipauth::Client client({{.username = "alice", .password = sipauth::Password("correct-horse")}});
  sipauth::Exchange exchange = client.begin();
  for (std::string line; std::getline(std::cin, line);) {
    std::vector<std::string> fields;
    std::istringstream stream(line);
    for (std::string field; std::getline(stream, field, '\t');) fields.push_back(field);

    if (fields.at(0) == "begin") {
      exchange = client.begin();
    } else if (fields.at(0) == "send") {
      const auto headers = exchange.authorize({fields.at(1), fields.at(2)});
      if (!headers) return 1;
      for (const auto& header : *headers) std::cout << header.name << ": " << header.value << '\t';
    } else {
      std::vector<sipauth::HeaderView> headers;
      for (std::size_t i = 2; i + 1 < fields.size(); i += 2)
        headers.push_back({fields[i], fields[i + 1]});
      std::cout << name(exchange.on_response({std::stoi(fields.at(1)), headers}).outcome);
    }
    std::cout << '\n' << std::flush;
  }
}
