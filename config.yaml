# The Home Assistant add-on; the bridge's own config is config/hwmon2mqtt.yaml.
# It is at the root because the Supervisor builds the Dockerfile with this file's folder as its context.
name: hwmon2mqtt
version: 0.3.0
slug: hwmon2mqtt
description: >-
  Temperatures, fans, watts and power supplies of this machine, over MQTT. With the Mosquitto add-on it needs no option.
  hwmon fans and limits cannot be set from an add-on
arch: [amd64, aarch64]
services: [mqtt:need]
timeout: 30

ingress: true
ingress_port: 9337
panel_icon: mdi:thermometer
# The port and not /healthz, which fails whenever the broker is down.
watchdog: tcp://[HOST]:9337

# For an optional hwmon2mqtt.yaml, read-only. A Supervisor before 2026.07 skips this short form; the long one fails there.
map: [app_config]

# The form shows only the options that have a value here, so these have one that means "not set".
# src/addon/options.ts gives each option its meaning, and translations/en.yaml its label.
options:
  temperature_limit: 0
  ups_server: ''
  servers: []
schema:
  temperature_limit: int(0,150)?
  ups_server: str?
  ups_name: str?
  servers:
    - name: match(^[a-z0-9_-]{1,64}$)
      url: str
      username: str
      password: password
      fingerprint: str?
      auth: list(session|basic)?
      legacy_tls: bool?
  homeassistant_devices: list(machine|chip)?
  host: match(^[a-z0-9_-]{1,64}$)?
  interval: str?
  mqtt_url: str?
  mqtt_username: str?
  mqtt_password: password?
  log_level: list(error|warn|info|debug)?

# hwmon needs nothing. "usb" covers hidraw only if there is such a node at the start, so the first few are listed too.
usb: true
devices:
  - /dev/hidraw0
  - /dev/hidraw1
  - /dev/hidraw2
  - /dev/hidraw3
  - /dev/i2c-0
  - /dev/i2c-1
  - /dev/i2c-2
  - /dev/i2c-3
  - /dev/i2c-4
  - /dev/i2c-5
  - /dev/i2c-6
  - /dev/i2c-7
  - /dev/i2c-8
  - /dev/i2c-9
  - /dev/i2c-10
  - /dev/i2c-11
  - /dev/i2c-12
  - /dev/i2c-13
  - /dev/i2c-14
  - /dev/i2c-15
  # A Raspberry Pi's watts. /dev/vcio is left out, because it can also burn fuses and rewrite the boot EEPROM.
  - /dev/vcio_gencmd
