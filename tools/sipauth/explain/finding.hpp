#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sipauth::explain {

/// Each has a stable name in the JSON output, which is the enumerator's.
enum class Problem {
  // Mistakes that reproduce a wrong digest.
  truncated_sha512,
  other_hash,
  rfc2069_form,
  qop_list_hashed,
  qop_quotes_hashed,
  request_uri_hashed,
  user_with_domain,
  user_without_domain,
  other_realm,
  sess_ignored,
  body_line_ends,
  body_ignored,
  upper_case_ha1,
  ha1_as_password,
  password_latin1,
  password_white_space,
  password_without_padding,
  outdated_ha1,
  wrong_password,
  // AKA.
  wrong_k,
  op_as_opc,
  res_cut_at_zero,
  res_as_hex,
  k_as_password,
  akav2_as_akav1,
  wrong_auts,
  resynchronization,
  sqn_out_of_range,
  resync_failed,
  network_refused,
  aka_not_answered,
  keys_reach_phone,
  unknown_sim,
  sec_agree_required,
  // What keeps a digest from being checked.
  unknown_user,
  missing_ha1,
  hashed_user,
  body_missing,
  edited_paste,
  // What needs no secret.
  malformed_credentials,
  other_scheme,
  malformed_challenge,
  no_challenge,
  reused_nc,
  dropped_opaque,
  algorithm_not_offered,
  qop_not_offered,
  realm_not_offered,
  wrong_header,
  uri_differs,
  challenge_without_qop,
  repeated_algorithm,
  challenge_without_algorithm,
  retry_reuses_branch,
  retry_reuses_cseq,
  retry_has_to_tag,
  retry_to_other_server,
  retry_too_large,
  retry_changed_transport,
  from_is_not_user,
  credentials_refused,
  expired_credentials,
  expiry_in_milliseconds,
  name_for_other_domain,
  interval_too_brief,
  challenge_not_received,
  refused_before_challenge,
  no_response,
  retry_loop,
  correct_digest_rejected,
  client_gave_up,
};

/// A fault breaks a login. Many peers put up with what gets a warning.
enum class Severity { warning, fault };

struct Description {
  std::string_view name;
  Severity severity;
  std::string_view message;
  std::string_view advice;

  [[nodiscard]] bool is_fault() const { return severity == Severity::fault; }
};

const Description& describe(Problem problem);

struct Finding {
  Problem problem;
  /// The values concerned. They come from the network, and are never secrets.
  std::string detail{};
};

/// At most one for each problem. Faults come before warnings.
class Findings {
 public:
  void add(Problem problem, std::string_view detail = {});
  /// For a fault that explains the others.
  void add_first(Problem problem, std::string_view detail = {});
  void remove(Problem problem);
  [[nodiscard]] bool has(Problem problem) const;
  [[nodiscard]] bool has_fault() const;
  [[nodiscard]] const std::vector<Finding>& all() const { return findings_; }

 private:
  std::vector<Finding> findings_;
};

/// The start of a text from the network, short enough to keep and to show.
inline std::string clipped(std::string_view text) { return std::string(text.substr(0, 256)); }

inline std::string in_marks(std::string_view text) {
  return std::string("\"").append(text).append("\"");
}

}  // namespace sipauth::explain
