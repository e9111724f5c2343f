#include "explaining.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) { check_reader(read_capture<trace::read_pcap>, input); }

}  // namespace sipauth::fuzz
