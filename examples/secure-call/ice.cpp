#include "ice.hpp"

#include <stdexcept>

namespace {

// RTCP shares it.
constexpr guint component = 1;

std::string taken(gchar* text) {
  std::string copy = text != nullptr ? text : "";
  g_free(text);
  return copy;
}

void free_candidates(GSList* list) {
  g_slist_free_full(list,
                    [](gpointer one) { nice_candidate_free(static_cast<NiceCandidate*>(one)); });
}

}  // namespace

Ice::Ice(GMainContext* context, bool controlling, Events events)
    : events_(std::move(events)),
      context_(context),
      agent_(nice_agent_new_full(context_, NICE_COMPATIBILITY_RFC5245,
                                 NICE_AGENT_OPTION_CONSENT_FRESHNESS)) {
  g_object_set(agent_, "controlling-mode", controlling ? TRUE : FALSE, "upnp", FALSE, "ice-tcp",
               FALSE, nullptr);
  NiceAddress loopback;
  nice_address_init(&loopback);
  nice_address_set_from_string(&loopback, "127.0.0.1");
  nice_agent_add_local_address(agent_, &loopback);
  stream_ = nice_agent_add_stream(agent_, 1);
  nice_agent_set_stream_name(agent_, stream_, "audio");
  const auto on_receive = [](NiceAgent*, guint, guint, guint size, gchar* data, gpointer self) {
    static_cast<Ice*>(self)->events_.on_packet({data, size});
  };
  nice_agent_attach_recv(agent_, stream_, component, context_, on_receive, this);
  void (*const on_state)(NiceAgent*, guint, guint, guint, gpointer) = [](NiceAgent*, guint, guint,
                                                                         guint, gpointer self) {
    static_cast<Ice*>(self)->events_.on_change();
  };
  g_signal_connect(agent_, "component-state-changed", G_CALLBACK(on_state), this);

  // With no STUN server, gathering is done when this returns.
  GSList* candidates = nice_agent_gather_candidates(agent_, stream_) != FALSE
                           ? nice_agent_get_local_candidates(agent_, stream_, component)
                           : nullptr;
  if (candidates == nullptr) throw std::runtime_error("ICE found no local address");
  auto* own = static_cast<NiceCandidate*>(candidates->data);
  port_ = static_cast<std::uint16_t>(nice_address_get_port(&own->addr));
  gchar* fragment = nullptr;
  gchar* password = nullptr;
  nice_agent_get_local_credentials(agent_, stream_, &fragment, &password);
  attributes_.append("a=ice-ufrag:")
      .append(taken(fragment))
      .append("\r\na=ice-pwd:")
      .append(taken(password))
      .append("\r\n");
  attributes_.append(taken(nice_agent_generate_local_candidate_sdp(agent_, own))).append("\r\n");
  free_candidates(candidates);
}

Ice::~Ice() {
  nice_agent_attach_recv(agent_, stream_, component, context_, nullptr, nullptr);
  g_signal_handlers_disconnect_by_data(agent_, this);
  g_object_unref(agent_);
}

void Ice::start(const std::string& peer_sdp) {
  if (!peer_fragment_.empty()) return;
  std::string lines = peer_sdp;
  std::erase(lines, '\r');
  gchar* fragment = nullptr;
  gchar* password = nullptr;
  GSList* candidates =
      nice_agent_parse_remote_stream_sdp(agent_, stream_, lines.c_str(), &fragment, &password);
  peer_fragment_ = taken(fragment);
  nice_agent_set_remote_credentials(agent_, stream_, peer_fragment_.c_str(),
                                    taken(password).c_str());
  nice_agent_set_remote_candidates(agent_, stream_, component, candidates);
  free_candidates(candidates);
}

bool Ice::is_restarted_by(const std::string& peer_sdp) const {
  const std::string line = std::string("a=ice-ufrag:").append(peer_fragment_).append("\r\n");
  return !peer_fragment_.empty() && peer_sdp.find(line) == std::string::npos;
}

void Ice::send(std::string_view packet) {
  nice_agent_send(agent_, stream_, component, static_cast<guint>(packet.size()), packet.data());
}

void Ice::withdraw_consent() { nice_agent_consent_lost(agent_, stream_, component); }

bool Ice::connected() const {
  const NiceComponentState state = nice_agent_get_component_state(agent_, stream_, component);
  return state == NICE_COMPONENT_STATE_CONNECTED || state == NICE_COMPONENT_STATE_READY;
}

bool Ice::failed() const {
  return nice_agent_get_component_state(agent_, stream_, component) == NICE_COMPONENT_STATE_FAILED;
}
