"""A user's way through the dialog of a rule, and through a restart."""

import asyncio
from contextlib import asynccontextmanager

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState, callback
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from pytest import approx
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.ti_led.rules.sources.echoes import BEFORE_GAP

from .conftest import TRANSLATIONS
from .rig import RED

DOOR = "cover.garage"
RINGS = [{"trigger": "event", "event_type": "doorbell"}]
R, G, B, DARK = approx([1, 0, 0]), approx([0, 1, 0]), approx([0, 0, 1]), [0, 0, 0]
TEXTS = TRANSLATIONS["config_subentries"]["indicator"]


async def begin(device, rule=None):
    context = (
        {"source": "reconfigure", "subentry_id": rule} if rule else {"source": "user"}
    )
    flows = device.rig.hass.config_entries.subentries
    return await flows.async_init((device.entry.entry_id, "indicator"), context=context)


def check_texts(schema, texts):
    for field, kind in schema.schema.items():
        assert texts["data"][field]
        assert texts["data_description"][field]
        if hasattr(kind, "options"):
            check_texts(kind.schema, texts["sections"][field])


async def answer(device, result, **answers):
    check_texts(result["data_schema"], TEXTS["step"][result["step_id"]])
    flows = device.rig.hass.config_entries.subentries
    result = await flows.async_configure(result["flow_id"], answers)
    for error in (result.get("errors") or {}).values():
        assert TEXTS["error"][error].format(**result["description_placeholders"])
    await asyncio.sleep(0.01)
    return result


async def second_page(device, rule=None, name="Garage", lights=(0,), **subject):
    lights = [device.main if m is None else device.lights[m] for m in lights]
    result = await begin(device, rule)
    return await answer(device, result, name=name, lights=lights, **subject)


async def add(device, rule=None, name="Garage", lights=(0,), kind="state", **look):
    """Go through the dialog, and return the last rule's ID."""
    subject = {} if kind == "state" else {"kind": kind}
    if kind in ("state", "value"):
        look.setdefault("entity_id", DOOR)
    if "entity_id" in look:
        subject["entity_id"] = look.pop("entity_id")
    result = await second_page(device, rule, name, lights, **subject)
    if kind == "state":
        states = result["data_schema"].schema["states"]
        assert states.config["entity_id"] == subject["entity_id"]
        look.setdefault("states", ["open", "opening"])
    if kind != "value":
        look.setdefault("color", list(RED))
    result = await answer(device, result, **look)
    assert result["type"] == ("abort" if rule else "create_entry"), result["errors"]
    return list(device.entry.subentries)[-1]


def suggested(result, field):
    marker = next(key for key in result["data_schema"].schema if key == field)
    return (marker.description or {}).get("suggested_value")


def is_in(entity_id, state, **more):
    return {"condition": "state", "entity_id": entity_id, "state": state, **more}


async def becomes(rig, state, entity_id=DOOR, **attributes):
    if state is None:
        rig.hass.states.async_remove(entity_id)
    else:
        rig.hass.states.async_set(entity_id, state, attributes)
    await asyncio.sleep(0.01)


async def ring(rig):
    rig.hass.bus.async_fire("doorbell")
    await asyncio.sleep(0.01)


def of_a_device(rig, domain, **details):
    """Return an entity's ID, and how a device's trigger or condition names it."""
    (owner := MockConfigEntry(domain="test")).add_to_hass(rig.hass)
    device = dr.async_get(rig.hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={("test", "1")}
    )
    known = er.async_get(rig.hass).async_get_or_create(
        domain, "test", "1", device_id=device.id, **details
    )
    named = {"device_id": device.id, "domain": domain, "entity_id": known.id}
    return known.entity_id, named


@asynccontextmanager
async def restart(device, *late):
    """Restart with some entities missing. The block runs during start-up."""
    hass = device.rig.hass
    await device.unload()
    hass.set_state(CoreState.not_running)
    hass.data.pop(BEFORE_GAP, None)
    for entity_id in late:
        hass.states.async_remove(entity_id)
    await device.reload()
    yield
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await asyncio.sleep(0.01)


def names(device):
    return device.state("indicator").attributes["indicators"]


def repairs(rig):
    """Each repair's key, and its text."""
    return {
        issue.translation_key: "{title} {description}".format(
            **TRANSLATIONS["issues"][issue.translation_key]
        ).format(**issue.translation_placeholders)
        for issue in ir.async_get(rig.hass).issues.values()
        if issue.domain == "ti_led"
    }


def record_events(device):
    """Return a list that takes each event's type and name from now on."""
    events, entity_id = [], device.entities["indicator_event"]
    last = [device.state("indicator_event").state]

    @callback
    def note(event):
        state = event.data["new_state"]
        if event.data["entity_id"] == entity_id and state.state not in (
            *last,
            "unavailable",
        ):
            last[0] = state.state
            events.append((state.attributes["event_type"], state.attributes["name"]))

    device.rig.hass.bus.async_listen("state_changed", note)
    return events
