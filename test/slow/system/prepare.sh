#!/usr/bin/env bash
# Installs the programs that the bridge and its shipped files are checked against.
source "$(dirname "$0")/../support/system.sh"
need_packages mosquitto openssl socat bsdutils chromium fonts-inter systemd docker-compose git
bash "$(dirname "$0")/power/prepare.sh"

# Unpacked and not installed, since the package would start a server.
if [ ! -x "$cache/prometheus/usr/bin/promtool" ]; then
  mkdir -p "$cache/prometheus" && cd "$cache/prometheus"
  update_package_lists
  package=prometheus
  if apt-cache show promtool >/dev/null 2>&1; then package=promtool; fi
  apt-get download -qq "$package" 2>/dev/null
  dpkg -x "$package"_*.deb . && rm ./*.deb
fi

# Likewise.
if [ ! -x "$cache/fancontrol/usr/sbin/fancontrol" ]; then
  mkdir -p "$cache/fancontrol" && cd "$cache/fancontrol"
  update_package_lists
  apt-get download -qq fancontrol 2>/dev/null
  dpkg -x fancontrol_*.deb . && rm ./*.deb
fi

need_packages erlang-base erlang-crypto erlang-eldap erlang-inets erlang-mnesia erlang-os-mon erlang-parsetools \
  erlang-public-key erlang-runtime-tools erlang-ssl erlang-syntax-tools erlang-tools erlang-xmerl
if [ ! -d "$cache/rabbitmq/usr/lib/rabbitmq/lib" ]; then
  mkdir -p "$cache/rabbitmq" && cd "$cache/rabbitmq"
  update_package_lists
  apt-get download -qq rabbitmq-server 2>/dev/null
  dpkg -x rabbitmq-server_*.deb . && rm ./*.deb
fi
