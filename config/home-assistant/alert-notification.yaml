blueprint:
  name: hwmon2mqtt alert
  description: Notifies when an alert of any hwmon2mqtt bridge is raised, and when it clears.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    notify_action:
      name: Notification action
      description: For a phone, something like notify.mobile_app_my_phone.
      default: persistent_notification.create
      selector:
        text:
    severities:
      name: Severities
      default: [warning, critical]
      selector:
        select:
          multiple: true
          options: [warning, critical]
    notify_cleared:
      name: Notify when an alert clears
      default: true
      selector:
        boolean:
    topic:
      name: Topic
      description: Put a host's name in place of the + to follow only that host.
      default: hwmon2mqtt/+/alerts
      selector:
        text:

# Events that waited out a broker outage arrive together.
mode: queued
max: 1000

triggers:
  - trigger: mqtt
    topic: !input topic
    qos: 1

variables:
  severities: !input severities
  notify_cleared: !input notify_cleared
  alert: '{{ trigger.payload_json }}'
  host: "{{ trigger.topic.split('/')[-2] }}"

conditions:
  - "{{ alert.severity in severities and (alert.event_type == 'raised' or notify_cleared) }}"

actions:
  - action: !input notify_action
    data:
      title: '{{ host }}: {{ alert.rule }} {{ alert.event_type }}'
      message: >-
        {{ alert.device }} {{ alert.channel }} was {{ alert.value }}
        at {{ as_local(as_datetime(alert.time)).strftime('%H:%M:%S') }};
        the {{ alert.severity }} threshold is {{ alert.threshold }}.
