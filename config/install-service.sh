#!/bin/sh
# Sets hwmon2mqtt up as a systemd service with a user of its own. Run it as root, after installing the package.
# Running it again updates the unit and the udev rules, and keeps your config.
set -eu
here="$(dirname "$(readlink -f "$0")")"
config=/etc/hwmon2mqtt/hwmon2mqtt.yaml

[ "$(id -u)" = 0 ] || { echo "run this as root: sudo sh $0" >&2; exit 1; }
PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
hwmon2mqtt --version >/dev/null || {
  echo "the service needs hwmon2mqtt and Node 20 or later in /usr/bin or /usr/local/bin, not in a home folder" >&2
  exit 1
}

id hwmon2mqtt >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/hwmon2mqtt --shell /usr/sbin/nologin hwmon2mqtt
install -d -m 750 -o hwmon2mqtt -g hwmon2mqtt /var/lib/hwmon2mqtt
install -d -m 750 -g hwmon2mqtt /etc/hwmon2mqtt
if [ ! -e "$config" ]; then
  install -m 640 -g hwmon2mqtt "$here/hwmon2mqtt.yaml" "$config"
  printf '\n# So that commands run by hand use the same folder as the service.\nstate_dir: /var/lib/hwmon2mqtt\n' >>"$config"
fi
install -m 644 "$here/hwmon2mqtt.schema.json" /etc/hwmon2mqtt/
install -D -m 644 -t /etc/udev/rules.d "$here/60-hwmon2mqtt.rules"
install -D -m 644 -t /etc/systemd/system "$here/hwmon2mqtt.service"

udevadm control --reload && udevadm trigger --subsystem-match=hidraw || echo "udev did not reload; reboot to apply the rules" >&2
systemctl daemon-reload

cat <<END
Installed. Next:
  sudo editor $config      # set mqtt.url, username and password
  sudo -u hwmon2mqtt hwmon2mqtt check --config $config
  sudo systemctl enable --now hwmon2mqtt
END
