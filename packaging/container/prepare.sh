#!/bin/sh
# Prepares this machine for docker-compose.yml: the udev rules, their group, and a private .env.
# Usage: sudo sh packaging/container/prepare.sh [BROKER_URL [USERNAME]]
# With a URL the bridge uses that broker, and the password is asked for. Running it again keeps the rest of .env.
set -eu
cd "$(dirname "$0")/../.."

# put NAME VALUE. Compose takes a value in single quotes as it stands.
put() {
  sed -i "/^$1=/d" .env
  case "$2" in
    *\'* | *\\*) printf '%s="%s"\n' "$1" "$(printf %s "$2" | sed 's/[\\"]/\\&/g; s/\$/$$/g')" ;;
    *) printf "%s='%s'\n" "$1" "$2" ;;
  esac >>.env
}
put_once() { grep -q "^$1=" .env || put "$1" "$2"; }

[ $# = 0 ] || case "$1" in
  *://localhost | *://localhost[:/]* | *://127.* | *://\[::1\]*)
    echo "in the container that is the container itself; for this machine give mqtt://host.docker.internal" >&2
    exit 2
    ;;
  mqtt://?* | mqtts://?* | ws://?* | wss://?*) ;;
  *)
    echo "Usage: sudo sh $0 [BROKER_URL [USERNAME]], with a URL such as mqtt://192.168.1.5 (or mqtts, ws, wss)" >&2
    exit 2
    ;;
esac
[ "$(id -u)" = 0 ] || { echo "run this as root: sudo sh $0" >&2; exit 1; }

password=
if [ -n "${2:-}" ]; then
  printf 'Password of %s: ' "$2"
  if [ -t 0 ]; then trap 'stty echo' EXIT && trap 'exit 130' INT && stty -echo; fi
  IFS= read -r password || true
  echo
fi

groupadd -f --system hwmon2mqtt
install -D -m 644 -t /etc/udev/rules.d config/60-hwmon2mqtt.rules
# Nothing in the extra rules is on until they are edited.
[ -e /etc/udev/rules.d/61-hwmon2mqtt-extra.rules ] || install -m 644 config/61-hwmon2mqtt-extra.rules /etc/udev/rules.d/
udevadm control --reload && udevadm trigger --subsystem-match=hidraw || echo "udev did not reload; reboot to apply the rules" >&2
# hidraw has no number until its module is loaded.
modprobe -q hid || true

[ -e .env ] || install -m 600 -o "${SUDO_UID:-0}" /dev/null .env
chmod 600 .env
[ -z "$(tail -c 1 .env)" ] || echo >>.env
# Only a new machine gets this, so that an existing one keeps its devices in Home Assistant. It would override the config.
if ! grep -q HWMON2MQTT_HOST .env && ! grep -Eq '^[^#]*devices: *.?(chip|machine)' config/hwmon2mqtt.yaml; then
  put_once HWMON2MQTT_HOMEASSISTANT_DEVICES machine
fi
put_once HWMON2MQTT_HOST "$(uname -n | cut -d. -f1 | tr A-Z a-z)"
put HWMON2MQTT_GID "$(getent group hwmon2mqtt | cut -d: -f3)"
put HIDRAW_MAJOR "$(sed -n 's/^ *\([0-9]*\) hidraw$/\1/p' /proc/devices)"
if [ $# -gt 0 ]; then
  put MQTT_URL "$1"
  put MQTT_USERNAME "${2:-}"
  put MQTT_PASSWORD "$password"
  put MOSQUITTO_REPLICAS 0
else
  put_once MQTT_PASSWORD "$(head -c 12 /dev/urandom | base64)"
  grep -q '^MQTT_URL=' .env || echo 'Mosquitto will listen on port 1883, for the user hwmon2mqtt with the password in .env.'
fi
echo 'Wrote .env. Next: docker compose up -d'
