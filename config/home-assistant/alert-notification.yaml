blueprint:
  name: hwmon2mqtt problem
  description: >-
    Notifies once when a machine has a new problem, such as a raised alert or a hardware alarm, and once when it is over.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    bridges:
      name: Machines
      description: The "Problem" entity on the device of each machine to follow.
      selector:
        entity:
          multiple: true
          filter:
            domain: binary_sensor
            device_class: problem
            integration: mqtt
    notify_action:
      name: Notification action
      description: For a phone, something like notify.mobile_app_my_phone.
      default: persistent_notification.create
      selector:
        text:
    notify_cleared:
      name: Notify when a problem is over
      default: true
      selector:
        boolean:

# One run waits for each machine that is unavailable, and must not hold up the others.
mode: parallel
max: 1000

triggers:
  - trigger: state
    entity_id: !input bridges

variables:
  notify_action: !input notify_action
  notify_cleared: !input notify_cleared
  sensor: '{{ trigger.entity_id }}'
  # The entity's attribute "problems" is the summary's list. It is absent while the entity is unavailable.
  before: "{{ trigger.from_state.attributes.get('problems') if trigger.from_state else none }}"
  after: "{{ trigger.to_state.attributes.get('problems') if trigger.to_state else none }}"

conditions:
  # When a machine comes back, the run that has waited for it knows which problems are new. Without one, all are.
  - >-
    {{ before is not none or (after is not none and this.attributes.get('current', 0) == 0)
       or (trigger.to_state is not none and trigger.to_state.attributes.get('event_type') == 'raised') }}
  # A problem's text changes with every reading, and its id does not.
  - >-
    {{ before is none or after is none
       or before | map(attribute='id') | sort | list != after | map(attribute='id') | sort | list }}

actions:
  - if: "{{ sensor.startswith('event.') }}"
    then:
      - action: !input notify_action
        data:
          title: "{{ device_attr(sensor, 'name') }}: an alert was raised"
          message: To be told more, edit this automation and choose the machine's Problem entity in place of Alerts.
      - stop: The automation was made for an earlier version of this blueprint.
  - wait_template: "{{ after is not none or state_attr(sensor, 'problems') is not none }}"
  - variables:
      current: "{{ after if after is not none else state_attr(sensor, 'problems') or [] }}"
      begun: "{{ current | rejectattr('id', 'in', (before or []) | map(attribute='id') | list) | list }}"
      ended: "{{ (before or []) | rejectattr('id', 'in', current | map(attribute='id') | list) | list }}"
      machine: "{{ device_attr(sensor, 'name_by_user') or device_attr(sensor, 'name') }}"
  - repeat:
      for_each: '{{ begun + (ended if notify_cleared else []) }}'
      sequence:
        - variables:
            notification:
              title: "{{ machine }}: {{ 'problem' if repeat.item in begun else 'problem over' }}"
              message: "{{ '' if repeat.item in begun else 'This is over: ' }}{{ repeat.item.text }}."
        - action: !input notify_action
          # In Home Assistant's own list, the notice that a problem is over replaces the notice of the problem.
          data: >-
            {{ dict(notification, notification_id=sensor ~ '/' ~ repeat.item.id)
               if notify_action == 'persistent_notification.create' else notification }}
