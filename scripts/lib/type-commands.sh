#!/usr/bin/env bash
# type-commands.sh FOLDER: runs FOLDER/commands in FOLDER/sipauth. It is started as root of a mount
# namespace, and gives the commands a /usr/local and an /etc of their own to install into.
set -euo pipefail
mount -t tmpfs none /usr/local
mount -t tmpfs none /var/cache/ldconfig
cp -R /etc "$1/etc" 2>/dev/null || true # Someone who is root only here cannot read all of it.
mount --bind "$1/etc" /etc

sudo() { "$@"; }
# The packages are those that the scripts install. This fails on a name that is not among them.
apt-get() { dpkg-query --status "${@:2}" >/dev/null; }

cd "$1/sipauth"
trap 'jobs -p | xargs -r kill 2>/dev/null || true' EXIT
PS4='$ '
set -x
# shellcheck disable=SC1091
source "$1/commands"
