# The bridge, and Mosquitto unless you have a broker. "sudo sh packaging/container/prepare.sh" writes .env, which holds:
#
#   HWMON2MQTT_HOST                this machine's name in topics
#   MQTT_PASSWORD                  the bridge's password
#   MQTT_URL, MQTT_USERNAME        your own broker; one on this machine is mqtt://host.docker.internal
#   MOSQUITTO_REPLICAS             0 with your own broker
#   HWMON2MQTT_GID, HIDRAW_MAJOR   access to USB supplies and I2C buses
#   HWMON2MQTT_HOMEASSISTANT_DEVICES   machine or chip, in place of the config's homeassistant.devices
#
# After a change to .env, run "docker compose up -d" again.
# Profiles: docker compose --profile demo --profile homeassistant --profile nodered up -d

x-broker-login: &broker-login
  HWMON2MQTT_HOST: ${HWMON2MQTT_HOST:?set HWMON2MQTT_HOST in .env}
  HWMON2MQTT_MQTT_URL: ${MQTT_URL:-mqtt://mosquitto:1883}
  HWMON2MQTT_MQTT_USERNAME: ${MQTT_USERNAME-hwmon2mqtt}
  HWMON2MQTT_MQTT_PASSWORD: ${MQTT_PASSWORD?set MQTT_PASSWORD in .env}

x-service: &service
  restart: unless-stopped
  logging:
    driver: json-file
    options: { max-size: 5m, max-file: '2' }

x-bridge: &bridge
  <<: *service
  image: hwmon2mqtt
  build: .
  pull_policy: never # it is in no registry
  depends_on: [mosquitto]
  extra_hosts: ['host.docker.internal:host-gateway']
  stop_grace_period: 20s
  read_only: true
  tmpfs: [/tmp, /dev/shm] # the second hides the host's, which comes with /dev
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  hwmon2mqtt:
    <<: *bridge
    hostname: hwmon2mqtt # so that the page answers to the service's name
    entrypoint: [sh, /app/entrypoint.sh]
    environment:
      <<: *broker-login
      HWMON2MQTT_CONFIG: /etc/hwmon2mqtt.yaml
      HWMON2MQTT_HOMEASSISTANT_DEVICES: ${HWMON2MQTT_HOMEASSISTANT_DEVICES:-}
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
    <<: *service
    image: eclipse-mosquitto:2
    deploy:
      replicas: ${MOSQUITTO_REPLICAS:-1}
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD?set MQTT_PASSWORD in .env}
    command:
      - sh
      - -c
      - >-
        rm -f /mosquitto/data/passwords &&
        mosquitto_passwd -c -b /mosquitto/data/passwords hwmon2mqtt "$${MQTT_PASSWORD:?set it in .env}" &&
        chown -R mosquitto:mosquitto /mosquitto/data &&
        exec mosquitto -c /mosquitto/compose.conf
    ports: ['1883:1883']
    volumes:
      - ./config/mosquitto/compose.conf:/mosquitto/compose.conf:ro
      - mosquitto:/mosquitto/data

  demo:
    <<: *bridge
    hostname: demo
    profiles: [demo]
    command: [--demo]
    environment: *broker-login
    ports: ['127.0.0.1:9338:9337']

  homeassistant:
    <<: *service
    image: homeassistant/home-assistant:stable
    profiles: [homeassistant]
    ports: ['8123:8123']
    volumes:
      - homeassistant:/config

  nodered:
    <<: *service
    image: nodered/node-red:latest
    profiles: [nodered]
    # Its editor has no login until you give it one.
    ports: ['127.0.0.1:1880:1880']
    volumes:
      - nodered:/data

volumes:
  state:
  mosquitto:
  homeassistant:
  nodered:
