#include "digest/c/bridge.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::bridge {
namespace {

std::size_t capacity_or_default(std::size_t capacity) {
  return capacity != 0 ? capacity : MemoryStoreOptions().capacity;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_store_memory(size_t capacity, sipauth_store** out,
                                              sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(make_memory_store({capacity_or_default(capacity)})); });
}

SIPAUTH_API sipauth_code sipauth_store_file(sipauth_str path, size_t capacity, sipauth_store** out,
                                            sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(make_file_store(path_of(path), {capacity_or_default(capacity)}));
  });
}

SIPAUTH_API sipauth_code sipauth_store_none(sipauth_store** out, sipauth_error* error) {
  return create(out, error, no_replay_protection);
}

SIPAUTH_API uint64_t sipauth_store_crowded_out(const sipauth_store* store) {
  return store != nullptr ? crowded_out(*store->store) : 0;
}

SIPAUTH_API void sipauth_store_free(sipauth_store* store) { delete store; }
}
}  // namespace sipauth::bridge
