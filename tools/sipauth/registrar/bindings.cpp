#include "registrar/bindings.hpp"

#include <algorithm>

#include "base/uri.hpp"

namespace sipauth::tool {

using std::chrono::steady_clock;

std::vector<Bindings::Binding>& Bindings::live(const std::string& user) {
  std::vector<Binding>& bindings = by_user_[user];
  std::erase_if(bindings, [now = steady_clock::now()](const Binding& b) { return b.end <= now; });
  return bindings;
}

bool Bindings::apply(const std::string& user, const Update& update) {
  std::vector<Binding>& bindings = live(user);
  const auto is_replaced = [&](const Binding& binding) {
    return update.remove_all || std::ranges::any_of(update.contacts, [&](const Contact& contact) {
             return detail::uris_equivalent(contact.uri, binding.contact.uri);
           });
  };
  for (const Binding& binding : bindings) {
    if (binding.call_id == update.call_id && binding.cseq >= update.cseq && is_replaced(binding)) {
      return false;
    }
  }
  std::erase_if(bindings, is_replaced);
  for (const Contact& contact : update.contacts) {
    // Of a contact that is given twice, the later counts.
    std::erase_if(bindings, [&](const Binding& binding) {
      return detail::uris_equivalent(contact.uri, binding.contact.uri);
    });
    if (contact.expires.count() == 0) continue;
    if (bindings.size() == most)
      bindings.erase(std::ranges::min_element(bindings, {}, &Binding::end));
    bindings.push_back({contact, steady_clock::now() + contact.expires, update.call_id, update.cseq,
                        update.connection});
  }
  auto& applied = applied_[user];
  applied.emplace_front(update.call_id, update.cseq);
  if (applied.size() > 4 * most) applied.pop_back();
  return true;
}

bool Bindings::was_applied(const std::string& user, const Update& update) {
  return std::ranges::count(applied_[user], std::pair(update.call_id, update.cseq)) != 0;
}

std::vector<Bindings::Contact> Bindings::current(const std::string& user) {
  std::vector<Contact> contacts;
  for (const Binding& binding : live(user)) {
    contacts.emplace_back(binding.contact).expires =
        std::chrono::ceil<std::chrono::seconds>(binding.end - steady_clock::now());
  }
  return contacts;
}

std::vector<TcpTransport::Registration> Bindings::over_tcp(const std::string& user) {
  std::vector<TcpTransport::Registration> registrations;
  for (const Binding& binding : live(user)) {
    if (binding.connection) registrations.push_back({*binding.connection, binding.end});
  }
  return registrations;
}

}  // namespace sipauth::tool
