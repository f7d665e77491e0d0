blueprint:
  name: hwmon2mqtt alert
  description: Notifies when an alert of a hwmon2mqtt bridge is raised, and when it clears.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    bridges:
      name: Bridges
      description: The "Alerts" entity of each bridge to follow.
      selector:
        entity:
          multiple: true
          filter:
            domain: event
            integration: mqtt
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

# Events that waited out a broker outage arrive together.
mode: queued
max: 1000

# Not an MQTT trigger: its wildcard would overlap the entity's subscription, and each event could come twice.
triggers:
  - trigger: state
    entity_id: !input bridges

variables:
  severities: !input severities
  notify_cleared: !input notify_cleared

conditions:
  # An entity that comes back, or is renamed, shows its last event again.
  - "{{ trigger.from_state is not none and trigger.from_state.state != 'unavailable' }}"
  - "{{ trigger.to_state is not none and trigger.to_state.attributes.get('severity') in severities }}"
  - >-
    {{ trigger.from_state.state != trigger.to_state.state
       or trigger.from_state.attributes.friendly_name == trigger.to_state.attributes.friendly_name }}
  - "{{ notify_cleared or trigger.to_state.attributes.event_type == 'raised' }}"

actions:
  - action: !input notify_action
    data:
      title: >-
        {% set alert = trigger.to_state.attributes -%}
        {{ device_attr(trigger.entity_id, 'name') }}: {{ alert.rule }} {{ alert.event_type }}
      message: >-
        {% set alert = trigger.to_state.attributes -%}
        {% set time = as_local(as_datetime(alert.time)).strftime('%H:%M:%S') -%}
        {{ alert.device }} {{ alert.channel }}
        {% if alert.get('reason') == 'missing' and alert.event_type == 'raised' -%}
        had no value for {{ alert.threshold }} s at {{ time }}.
        {%- elif alert.get('reason') == 'missing' -%}
        was back at {{ time }}.
        {%- elif alert.get('reason') == 'is' -%}
        was {{ alert.value }} at {{ time }}.
        {%- else -%}
        was {{ alert.value }} at {{ time }}; the {{ alert.severity }} threshold is {{ alert.threshold }}.
        {%- endif %}
