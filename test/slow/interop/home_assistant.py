"""A real Home Assistant without its web server, driven by JSON lines on standard input.

Usage: python -c "$(cat home_assistant.py)" CONFIG_FOLDER BROKER_PORT
"""

import asyncio
import inspect
import json
import logging
import os
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, core_config, loader
from homeassistant.helpers import device_registry, entity_registry, template
from homeassistant.setup import async_setup_component

folder, port = sys.argv[1], int(sys.argv[2])


def tell(**message):
    print(json.dumps(message, default=str), flush=True)


class Warnings(logging.Handler):
    """A rejected discovery message or state shows nowhere but in the log."""

    def emit(self, record):
        tell(warning=f"{record.name}: {self.format(record)}")


async def boot():
    Path(folder).mkdir(parents=True, exist_ok=True)
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    assert await async_setup_component(hass, "homeassistant", {})
    await core_config.async_process_ha_core_config(hass, {})
    hass.config.components.update(["http", "file_upload"])
    assert await async_setup_component(hass, "mqtt", {})
    if not hass.config_entries.async_entries("mqtt"):
        fields = dict(
            domain="mqtt",
            title="broker",
            source="user",
            version=1,
            minor_version=1,
            data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
            options={},
            unique_id=None,
            discovery_keys={},
            subentries_data=None,
        )
        known = inspect.signature(config_entries.ConfigEntry).parameters
        entry = config_entries.ConfigEntry(**{name: value for name, value in fields.items() if name in known})
        await hass.config_entries.async_add(entry)
    await hass.async_start()
    return hass


async def entities(hass):
    devices = device_registry.async_get(hass)
    found = []
    for entry in entity_registry.async_get(hass).entities.values():
        if entry.platform != "mqtt":
            continue
        state = hass.states.get(entry.entity_id)
        device = devices.async_get(entry.device_id)
        parent = device.via_device_id and devices.async_get(device.via_device_id)
        found.append(
            dict(
                id=entry.id,
                name_by_user=entry.name,
                unique_id=entry.unique_id,
                entity_id=entry.entity_id,
                disabled=entry.disabled,
                category=entry.entity_category,
                state=state and state.state,
                attributes=state and dict(state.attributes),
                device=device.name,
                area=device.area_id,
                parent=parent and parent.name,
            )
        )
    return found


async def call(hass, domain, service, data):
    await hass.services.async_call(domain, service, data, blocking=True)


async def delete_device(hass, name):
    """Does what the button on the device's page does."""
    from homeassistant.components import mqtt

    devices = device_registry.async_get(hass)
    [entry] = hass.config_entries.async_entries("mqtt")
    ours = device_registry.async_entries_for_config_entry(devices, entry.entry_id)
    [device] = [each for each in ours if each.name == name]
    assert await mqtt.async_remove_config_entry_device(hass, entry, device)
    devices.async_remove_device(device.id)


async def device_names(hass):
    [entry] = hass.config_entries.async_entries("mqtt")
    devices = device_registry.async_entries_for_config_entry(device_registry.async_get(hass), entry.entry_id)
    return [device.name for device in devices]


async def rename(hass, entity_id, new_entity_id, name):
    entity_registry.async_get(hass).async_update_entity(entity_id, new_entity_id=new_entity_id, name=name)
    await hass.async_block_till_done()


async def reload_mqtt(hass):
    [entry] = hass.config_entries.async_entries("mqtt")
    await hass.config_entries.async_reload(entry.entry_id)


async def render(hass, text):
    """Renders a template as the Markdown card does."""
    return template.Template(text, hass).async_render(parse_result=False, strict=True)


async def use_blueprint(hass, text, inputs, *other_automations):
    path = Path(folder, "blueprints/automation/hwmon2mqtt/alert.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    await hass.async_add_executor_job(path.write_text, text)
    assert await async_setup_component(hass, "persistent_notification", {})
    automation = [{"alias": "alert", "use_blueprint": {"path": "hwmon2mqtt/alert.yaml", "input": inputs}}]
    assert await async_setup_component(hass, "automation", {"automation": [*automation, *other_automations]})
    await hass.async_block_till_done()


async def main():
    logging.getLogger().addHandler(Warnings(logging.WARNING))
    hass = await boot()

    @core.callback
    def report(event):
        if event.event_type == "call_service" and event.data["domain"] == "persistent_notification":
            tell(notification=dict(event.data["service_data"]))
        else:
            tell(changed=True)

    for event_type in ["state_changed", "entity_registry_updated", "call_service"]:
        hass.bus.async_listen(event_type, report)
    tell(ready=True)

    offered = [entities, device_names, call, delete_device, rename, reload_mqtt, render, use_blueprint]
    actions = {action.__name__: action for action in offered}
    while line := await asyncio.to_thread(sys.stdin.readline):
        request = json.loads(line)
        try:
            tell(id=request["id"], result=await actions[request["action"]](hass, *request["arguments"]))
        except Exception as error:
            tell(id=request["id"], error=repr(error))
    await hass.async_stop(force=True)
    os._exit(0)


asyncio.run(main())
