# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
PATH=$PATH:/usr/sbin

# shellcheck disable=SC2034
BUILD_PACKAGES=(g++ meson ninja-build pkg-config python3 libsodium-dev libcrypto++-dev
  libcli11-dev nlohmann-json3-dev libsofia-sip-ua-dev libhiredis-dev libgtest-dev libssl-dev
  liblua5.1-0-dev libpcap-dev libnice-dev libsrtp2-dev)

# Installs the Debian packages that are missing, and lets none of them start a service.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. Install the equivalents of: $*" >&2
    return
  fi
  local missing=() package sudo=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || sudo=(sudo)
  echo "Installing: ${missing[*]}" >&2
  "${sudo[@]}" bash scripts/lib/apt-install.sh "${missing[@]}" >&2
}

# configure FOLDER [OPTION...]: sets up a build folder, or gives an existing one these options.
configure() {
  local folder=$1
  shift
  local options=(-Dunity=on -Dunity_size=64 "$@")
  if [[ -f $folder/build.ninja ]]; then
    meson setup --reconfigure "$folder" "${options[@]}" >"$folder/setup.log" ||
      { cat "$folder/setup.log" >&2; return 1; }
  else
    meson setup "$folder" "${options[@]}" >&2
  fi
}
