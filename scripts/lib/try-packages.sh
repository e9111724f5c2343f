#!/usr/bin/env bash
# The work of the debian stage. It is started as root of a mount and a network namespace.
set -euo pipefail
checkout=$PWD
# Always the same folder, so that ccache knows the files.
work=/run/sipauth

# From here on there is only loopback, and what is written to the system's folders ends with this script.
isolate() {
  local folder
  ip link set lo up
  mount -t tmpfs -o mode=755 none /run
  for folder in /etc /usr /var; do
    mkdir -p /run/{upper,overlay}"$folder"
    mount -t overlay -o "lowerdir=$folder,upperdir=/run/upper$folder,workdir=/run/overlay$folder" none "$folder"
  done
}

# type_commands PAGE: runs the page's sh blocks. No systemd runs here, so the test starts Kamailio itself.
type_commands() {
  # shellcheck disable=SC2016
  {
    echo 'sudo() { [[ $1 == systemctl ]] || "$@"; }'
    sed -n '/^```sh$/,/^```$/{/^```/!p}' "$1"
  } >"$work/commands"
  bash -ex "$work/commands" </dev/null >"$work/log" 2>&1 || { tail -n 60 "$work/log"; exit 1; }
  echo "-- the commands of $1 ran; $SECONDS s so far"
}

isolate
echo 'APT::Get::Assume-Yes true;' >/etc/apt/apt.conf.d/99yes
git -c safe.directory='*' clone -q "$checkout" "$work/sipauth"
cd "$work/sipauth"

# debhelper gives the build a home of its own. Debugging symbols would take a third of the time.
CCACHE_DIR=$(ccache -k cache_dir) DEB_BUILD_OPTIONS=noautodbgsym DEB_CXXFLAGS_STRIP=-g type_commands docs/debian.md
lintian --allow-root --fail-on error,warning ../*.changes
type_commands docs/kamailio.md
touch /var/log/auth.log # For the jail that Debian enables.
fail2ban-client --test
dpkg --install ../*.deb >/dev/null

# Nothing is left but the packages, the tests and the page that they take the lines from.
mv test docs examples "$work"
cd "$work"
rm -rf sipauth
mount -t tmpfs none "$checkout"

for version in 5.1 5.2 5.3 5.4; do "lua$version" -e 'assert(require("sipauth").server{realm = "example.com"})'; done
read -ra flags <<<"$(pkg-config --cflags --libs sipauth sipauth-{redis,media,sofia})"
cc examples/verifier.c -o verifier "${flags[@]}"
./verifier

# Kamailio's systemd unit makes this folder.
install -d -o kamailio -g kamailio -m 770 /run/kamailio
SIPAUTH_PACKAGED=1 PYTHONPATH=test python3 -B test/integrations/kamailio/stock_test.py
