#!/usr/bin/env bash
# Installs packages, as root. Debian would start each server that it installs, on every address.
set -euo pipefail
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
  trap 'rm -f "$policy"' EXIT
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod +x "$policy"
fi

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -y -qq --no-install-recommends "$@" >/dev/null

# Nor shall they start at the next boot.
for package in "$@"; do
  case $package in
    kamailio | redis-server | fail2ban | postgresql) update-rc.d "$package" disable || true ;;
    mariadb-server) update-rc.d mariadb disable || true ;;
  esac
done
