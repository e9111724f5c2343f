#include "c_registrar.hpp"

#include <unistd.h>

#include <filesystem>

#include "digest/c/bridge.hpp"

namespace sipauth::bench {
namespace {

using bridge::str;

template <typename Handle, typename... Arguments>
Handle* made_by(auto make, Arguments... arguments) {
  Handle* handle = nullptr;
  sipauth_error error;
  if (make(arguments..., &handle, &error) != SIPAUTH_OK) throw std::runtime_error(error.message);
  return handle;
}

sipauth_request request_of(const Sample& sample) {
  sipauth_request request{};
  request.struct_size = sizeof request;
  request.method = str(sample.method);
  request.uri = str(sample.uri);
  request.headers = sample.c_headers.data();
  request.header_count = sample.c_headers.size();
  return request;
}

}  // namespace

CRegistrar::CRegistrar(const Workload& workload) {
  // C takes keys and users from files only.
  std::string folder = std::filesystem::temp_directory_path() / "sipauth-bench-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("cannot make " + folder);
  const std::string key_file = folder + "/keys";
  const std::string users_file = folder + "/users";
  const ServerOptions& given = workload.options();
  or_throw(given.keys.save_new(key_file));
  or_throw(Users::update(users_file, [&](Users& users) {
    workload.enrol(users);
    return Result<void>();
  }));

  const sipauth_store store{given.replay_store};
  sipauth_server_options options{};
  options.struct_size = sizeof options;
  options.realm = str(realm);
  options.key_file = str(key_file);
  options.store = &store;
  options.nonce_lifetime_s = static_cast<std::uint32_t>(given.nonce_lifetime.count());
  server_.reset(made_by<sipauth_server>(sipauth_server_new, &options));
  users_.reset(made_by<sipauth_users>(sipauth_users_load, str(users_file)));
  verdict_.reset(made_by<sipauth_verdict>(sipauth_verdict_new));
  std::filesystem::remove_all(folder);
}

bool CRegistrar::accepts(const Sample& sample) const {
  const sipauth_request request = request_of(sample);
  sipauth_error error;
  sipauth_server_verify(server_.get(), &request, users_.get(), verdict_.get(), &error);
  return sipauth_verdict_decision(verdict_.get()) == SIPAUTH_AUTHENTICATED;
}

bool CRegistrar::accepts_in_halves(const Sample& sample) const {
  const sipauth_request request = request_of(sample);
  sipauth_error error;
  sipauth_server_verify(server_.get(), &request, nullptr, verdict_.get(), &error);
  if (sipauth_verdict_decision(verdict_.get()) != SIPAUTH_SECRET_NEEDED ||
      sipauth_verdict_username(verdict_.get()).size == 0) {
    return false;
  }
  sipauth_ha1s user{};
  user.struct_size = sizeof user;
  user.sha256 = str(sample.ha1);
  sipauth_server_finish_verify(server_.get(), &request, &user, verdict_.get(), &error);
  return sipauth_verdict_decision(verdict_.get()) == SIPAUTH_AUTHENTICATED;
}

}  // namespace sipauth::bench
