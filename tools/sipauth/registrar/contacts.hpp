#pragma once

#include <optional>

#include "base/message.hpp"
#include "registrar/bindings.hpp"
#include "registrar/request_head.hpp"

namespace sipauth::tool {

/// What a REGISTER asks for. None if it breaks RFC 3261 §10.3 step 6, or has more contacts than a
/// user may keep.
std::optional<Bindings::Update> update_of(const detail::Message& request, const RequestHead& head);

}  // namespace sipauth::tool
