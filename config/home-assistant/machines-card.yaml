# A dashboard card with a row for each machine that runs hwmon2mqtt, and their problems below. It needs no editing.
# In a dashboard, choose Edit, Add card, Manual, and paste this file.
type: markdown
title: Machines
content: |
  {%- macro plain(text) -%}
    {{ text | string | regex_replace('([^\\w\\s°])', '\\\\\\1') }}
  {%- endmacro -%}
  {%- macro figure(entities, name) -%}
    {%- set entity = entities | selectattr('attributes.summary', 'eq', name) | first | default(none) -%}
    {%- if entity and entity.state | is_number -%}
      {{ entity.state | float | round | int }}&nbsp;{{ entity.attributes.unit_of_measurement }}
    {%- else %}–{% endif -%}
  {%- endmacro -%}
  {%- set found = namespace(machines=[], problems=[]) -%}
  {%- for id in integration_entities('mqtt') | map('device_id') | select | unique
      if is_device_attr(id, 'model', 'hwmon2mqtt bridge') -%}
    {%- set name = device_attr(id, 'name_by_user') or device_attr(id, 'name') -%}
    {%- set found.machines = found.machines + [{'id': id, 'name': name}] -%}
  {%- endfor -%}
  | Machine | Status | CPU | Highest | Power |
  | :-- | :-- | --: | --: | --: |
  {% for machine in found.machines | sort(attribute='name') -%}
    {%- set all = expand(device_entities(machine.id)) -%}
    {%- set summary = all | selectattr('attributes.summary', 'defined') | list -%}
    {%- set problem = summary | selectattr('attributes.summary', 'eq', 'problem') | first | default(none) -%}
    {%- set offline = all | selectattr('attributes.device_class', 'defined')
        | selectattr('attributes.device_class', 'eq', 'connectivity') | selectattr('state', 'eq', 'off') | list -%}
    {%- for each in (problem.attributes.problems if problem else []) -%}
      {%- set found.problems = found.problems + ['**' ~ plain(machine.name) ~ '**: ' ~ plain(each.text)] -%}
    {%- endfor -%}
    {%- set status = '**Offline**' if offline else '–' if not problem else 'OK' if problem.state == 'off' else '**Problem**' -%}
  | [{{ plain(machine.name) }}](/config/devices/device/{{ machine.id }}) | {{ status }}
    {{- ' ' }}| {{ figure(summary, 'cpu_temperature') }} | {{ figure(summary, 'hottest') }}
    {{- ' ' }}| {{ figure(summary, 'power') }} |
  {% endfor %}
  {% for text in found.problems -%}
  - {{ text }}
  {% endfor %}
