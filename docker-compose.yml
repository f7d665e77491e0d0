# The bridge and Mosquitto. First write a file named .env beside this one:
#
#   HWMON2MQTT_HOST=nas        this machine's name in topics
#   MQTT_PASSWORD=...          for the broker's user "hwmon2mqtt"
#
# docs/install.md adds what a USB supply or an I2C bus needs.
# Profiles: docker compose --profile demo --profile homeassistant --profile nodered up -d

x-broker-login: &broker-login
  HWMON2MQTT_HOST: ${HWMON2MQTT_HOST:?set HWMON2MQTT_HOST in .env}
  HWMON2MQTT_MQTT_URL: mqtt://mosquitto:1883
  HWMON2MQTT_MQTT_USERNAME: hwmon2mqtt
  HWMON2MQTT_MQTT_PASSWORD: ${MQTT_PASSWORD:?set MQTT_PASSWORD in .env}

x-bridge: &bridge
  build: .
  depends_on: [mosquitto]
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  hwmon2mqtt:
    <<: *bridge
    environment:
      <<: *broker-login
      HWMON2MQTT_CONFIG: /etc/hwmon2mqtt.yaml
    ports: ['127.0.0.1:9337:9337']
    volumes:
      - ./config/hwmon2mqtt.yaml:/etc/hwmon2mqtt.yaml:ro
      - state:/var/lib/hwmon2mqtt
      # All of /dev and not one node, because a replugged supply returns under another number.
      # Only the kinds below can be opened, and only the nodes that the udev rules give to the group.
      - /dev:/dev:ro
    device_cgroup_rules:
      - 'c ${HIDRAW_MAJOR:-0}:* rw' # 0 is no device
      - 'c 89:* rw' # I2C
    group_add: ['${HWMON2MQTT_GID:-65534}']

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set MQTT_PASSWORD in .env}
    command:
      - sh
      - -c
      - >-
        rm -f /mosquitto/data/passwords &&
        mosquitto_passwd -c -b /mosquitto/data/passwords hwmon2mqtt "$$MQTT_PASSWORD" &&
        chown -R mosquitto:mosquitto /mosquitto/data &&
        exec mosquitto -c /mosquitto/compose.conf
    ports: ['1883:1883']
    volumes:
      - ./config/mosquitto/compose.conf:/mosquitto/compose.conf:ro
      - mosquitto:/mosquitto/data

  demo:
    <<: *bridge
    profiles: [demo]
    command: [--demo]
    environment: *broker-login
    ports: ['127.0.0.1:9338:9337']

  homeassistant:
    image: homeassistant/home-assistant:stable
    profiles: [homeassistant]
    restart: unless-stopped
    ports: ['8123:8123']
    volumes:
      - homeassistant:/config

  nodered:
    image: nodered/node-red:latest
    profiles: [nodered]
    restart: unless-stopped
    # Its editor has no login until you give it one.
    ports: ['127.0.0.1:1880:1880']
    volumes:
      - nodered:/data

volumes:
  state:
  mosquitto:
  homeassistant:
  nodered:
