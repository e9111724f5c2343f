#!/usr/bin/env bash
# Installs the packages of test/harness/package.json into build-peers, unless they are there.
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/common.sh"

mkdir -p build-peers
exec 9>build-peers/lock
flock 9
cmp -s test/harness/package.json build-peers/installed && exit
# Another source of Node.js brings an npm of its own, which Debian's conflicts with.
command -v npm >/dev/null || install_packages npm
cp test/harness/package.json build-peers
npm install --prefix build-peers --no-package-lock --ignore-scripts --no-audit --no-fund --no-update-notifier >&2
cp test/harness/package.json build-peers/installed
