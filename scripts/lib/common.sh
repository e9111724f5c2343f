# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
PATH=$PATH:/usr/sbin
# So that the plain build in the manual stage finds what the suites stage has compiled.
export CCACHE_IGNOREOPTIONS=-Werror

# shellcheck disable=SC2034
{
  BUILD_PACKAGES=(g++ meson ninja-build pkg-config ccache python3 libsodium-dev libcrypto++-dev
    libcli11-dev nlohmann-json3-dev libsofia-sip-ua-dev libhiredis-dev libgtest-dev libssl-dev
    liblua5.1-0-dev liblua5.2-dev liblua5.3-dev liblua5.4-dev
    libpcap-dev libutf8proc-dev zlib1g-dev libnice-dev libsrtp2-dev)
  # The programs that -Dpeer_tests=true tests against.
  PEER_PACKAGES=(linphone-cli baresip-core sipsak sip-tester twinkle-console libnet-sip-perl nodejs iproute2
    kamailio kamailio-lua-modules kamailio-sqlite-modules kamailio-postgres-modules postgresql
    kamailio-mysql-modules mariadb-server kamailio-python3-modules kamailio-ims-modules
    kamailio-tls-modules kamailio-websocket-modules kamailio-autheph-modules libosmocore-utils
    redis-server fail2ban lua5.1 lua5.2 lua5.3 lua5.4
    ngrep tcpdump tshark wireshark-common systemd-journal-remote time
    openssl gnutls-bin python3-jwt python3-cryptography
    cmake make git xz-utils)
  EVERY_TEST=(-Dauto_features=enabled -Dtool=enabled -Dtests=enabled -Dpeer_tests=true -Dwerror=true)
  # abidiff reads the types from the debugging information.
  WITH_TYPES=(-Doptimization=0 -Ddebug=true)
}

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
# Unless they say otherwise it is a unity build, which compiles in less than half the time.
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

# run_tests FOLDER [OPTION...]: builds there, and passes the options to `meson test`.
run_tests() {
  meson compile -C "$1"
  # Most suites wait for a peer, and leave the processor idle.
  meson test --no-rebuild --print-errorlogs --num-processes 3 -C "$@"
}
