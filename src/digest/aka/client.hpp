#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "digest/client/sim_link.hpp"

// The client's half of AKA.
namespace sipauth::detail {

/// An AkaReader.
Result<Offered> read_aka_challenge(std::string_view value);

/// As for Client::add_sim_account.
std::shared_ptr<SimLink> link_to(Sim sim, std::vector<AkaAlgorithm> algorithms);

}  // namespace sipauth::detail
