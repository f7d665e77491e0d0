# Lets the bridge ask a Raspberry Pi's firmware for watts and throttling. It is a file of its own because Compose fails
# where the node is missing. The host needs a udev rule too; docs/devices/raspberry-pi.md has the steps and the risk.
# To use it, add the first line to .env, and the second on a kernel that has no /dev/vcio_gencmd:
#
#   COMPOSE_FILE=docker-compose.yml:packaging/container/raspberry-pi.yml
#   VCIO_NODE=/dev/vcio

services:
  hwmon2mqtt:
    devices:
      - ${VCIO_NODE:-/dev/vcio_gencmd}:${VCIO_NODE:-/dev/vcio_gencmd}:r
