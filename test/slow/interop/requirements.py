"""Prints what the installed Home Assistant needs, beyond its core, for the integrations under test."""

import importlib.util
import json
from pathlib import Path

components = Path(importlib.util.find_spec("homeassistant").origin).parent / "components"
waiting = ["mqtt", "automation", "sensor", "persistent_notification"]
seen = set()
while waiting:
    name = waiting.pop()
    if name in seen:
        continue
    seen.add(name)
    manifest = json.loads((components / name / "manifest.json").read_text())
    waiting += manifest.get("dependencies", [])
    # These are imported even where they are not set up.
    if name == "mqtt":
        waiting += manifest.get("after_dependencies", [])
    print(*manifest.get("requirements", []), sep="\n")
