# yaml-language-server: $schema=./hwmon2mqtt.schema.json
#
# Every key is optional. Check this file with: hwmon2mqtt check --config FILE
# Remove "# " from the start of a line to use it.

# host: nas                       # this machine's name in topics; default: its short name
# interval: 5s
deadbands: auto # keeps noise out of Home Assistant's database

mqtt:
  # Name the broker that Home Assistant uses. Without a url, the bridge runs its own.
  # To let other machines reach that one, see docs/embedded-broker.md.
  # url: mqtt://homeassistant.local:1883
  # username: nas
  # password: change-me

homeassistant:
  # area: Office

# http:
#   listen: 127.0.0.1:9337        # the status page and /metrics

# USB supplies and hwmon chips are found without being listed.
# List a device to name it, to let commands write to it, or to leave parts out.
devices:
  # psu:
  #   driver: zdpms
  #   name: Desk PSU
  #   allow: [rail_mode]          # commands can change only these settings
  # board:
  #   driver: hwmon
  #   chip: nct6798
  #   exclude: [temperature/auxtin*]
  #   channels:
  #     voltage/in1: { name: 12 V rail, scale: 12, deadband: 0.1 }
  # shelf:
  #   driver: pmbus
  #   bus: 1
  #   address: 0x58
  # ups:
  #   driver: nut
  #   server: 127.0.0.1:3493

alerts:
  # too_hot:
  #   match: '*/temperature/*'
  #   above: 85
  #   hysteresis: 5
  #   for: 30s
