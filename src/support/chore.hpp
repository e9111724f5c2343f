#pragma once

namespace sipauth::detail {

/// Refers to something to call, which must outlive it, or to nothing.
class Chore {
 public:
  Chore() = default;
  template <typename Callable>
  explicit Chore(const Callable* callable)
      : run_([](const void* it) { (*static_cast<const Callable*>(it))(); }), callable_(callable) {}

  void operator()() const {
    if (run_ != nullptr) run_(callable_);
  }

 private:
  void (*run_)(const void*) = nullptr;
  const void* callable_ = nullptr;
};

}  // namespace sipauth::detail
