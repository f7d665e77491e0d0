# The labels of the add-on's options, which are in config.yaml.
configuration:
  temperature_limit:
    name: Temperature limit (°C)
    description: >-
      Reports a problem when any temperature stays above this for 30 seconds. 80 suits a Raspberry Pi or a Green, and 90
      a mini PC. 0 sets no limit. Hardware alarms, such as under-voltage, are reported either way.
  ups_server:
    name: UPS server
    description: >-
      The address of a Network UPS Tools server, such as 192.168.1.5 or nas:3493. For the Network UPS Tools add-on, enter
      a0d7b954-nut. Leave it empty if you have no UPS.
  ups_name:
    name: UPS name
    description: The name of the UPS on that server. It is needed only if the server has several.
  servers:
    name: Servers
    description: >-
      Other machines to read through their BMC, such as an iDRAC or an iLO. Give each a name in lower case, the BMC's
      address as its url, and a read-only account. After the first start, the Log tab shows the fingerprint to enter.
  homeassistant_devices:
    name: Devices
    description: >-
      "machine" shows this machine as one device, and "chip" shows each of its chips as a device. A new install uses
      "machine". Switching keeps your entity ids and their history.
  host:
    name: Machine name
    description: >-
      The name of this machine in Home Assistant and in MQTT topics, in lower-case letters, digits, _ and -. The default
      is "homeassistant". Changing it makes new entities.
  interval:
    name: Time between readings
    description: For example 5s, which is the default, or 1m.
  mqtt_url:
    name: Broker
    description: Only for a broker other than the Mosquitto add-on, such as mqtt://192.168.1.5:1883.
  mqtt_username:
    name: Broker username
    description: The login for that broker. The Mosquitto add-on needs none.
  mqtt_password:
    name: Broker password
    description: The password of that login.
  log_level:
    name: Log level
    description: How much the Log tab shows. The default is "info".
