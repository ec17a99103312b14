"""A rule of every kind in the world of one chip, and a model of what they show."""

import asyncio
from math import inf

from .dialog import add, becomes, is_in, restart
from .rig import BLUE, GREEN, RED

DOOR, AIR, TANK, HOME = "cover.door", "sensor.air", "sensor.tank", "person.me"
ALARM, NIGHT = "alarm_control_panel.house", "input_boolean.night"
REPORTS = {
    ALARM: ("disarmed", "pending", "triggered"),
    NIGHT: ("off", "off", "on"),
    DOOR: ("closed", "open", "opening"),
    AIR: ("400", "1200", "1300"),
    TANK: ("0", "10", "90", "empty"),
    HOME: ("home", "home", "not_home"),
}
# Each rule's modules, colour and priority. Actions have 10 or 50, so nothing ties.
RULES = {
    "state": ([0, 1], BLUE, 60),
    "condition": ([1, 2], GREEN, 40),
    "value": ([3], RED, 5),
    "event": ([0, 3], (255, 0, 255), 70),
    "table": ([2, 3], None, None),
}
# The table's colour and priority for each state.
ROWS = {"triggered": (RED, 90), "pending": (GREEN, 20)}
NOT_DISMISSIBLE = "condition"
# A rule dims those of up to a priority on these modules.
DIMMED_MODULES, DIMMED_PRIORITY, DIMMED_TO = (1, 3), 55, 0.6
# No step ends at the very instant at which this does.
RING_TIME = 4.25047
GRACE = 120


class House:
    """Each rule's occasion is None, or the modules that it was dismissed from."""

    async def start(self, device):
        self.device, self.rig = device, device.rig
        self.states = {entity: reports[0] for entity, reports in REPORTS.items()}
        for entity, state in self.states.items():
            await becomes(self.rig, state, entity)
        self.occasions = dict.fromkeys(RULES) | {"value": set()}
        self.ring_ends, self.dismissed_at, self.grace_ends = inf, 0, 0
        self.level, self.row = 0, None
        above = {"condition": "numeric_state", "entity_id": AIR, "above": 1000}
        for kind, fields in {
            "state": {"entity_id": DOOR, "more": {"conditions": [is_in(HOME, "home")]}},
            "condition": {"conditions": [above], "more": {"dismissible": False}},
            "value": {"entity_id": TANK, "colors": [{"value": 0, "color": [*RED]}]},
            "event": {
                "triggers": [{"trigger": "event", "event_type": "ring"}],
                "duration": {"seconds": RING_TIME},
                "more": {"until": [{"trigger": "event", "event_type": "hush"}]},
            },
            "table": {
                "entity_id": ALARM,
                "looks": [
                    {"states": [state], "color": [*color], "priority": priority}
                    for state, (color, priority) in ROWS.items()
                ],
                "more": {
                    "until": [{"trigger": "event", "event_type": "hush"}],
                    "intro_effect": "blink",
                    "intro_duration": {"seconds": 2},
                },
            },
        }.items():
            modules, color, priority = RULES[kind]
            look = {"color": list(color)} if color and kind != "value" else {}
            look["priority"] = priority or 0
            await add(device, None, kind, modules, kind, **look, **fields)
        dim = {"level": 100 * DIMMED_TO, "priority": DIMMED_PRIORITY}
        night = [is_in(NIGHT, "on")]
        await add(device, None, "dim", DIMMED_MODULES, "dim", conditions=night, **dim)

    async def report(self, random):
        entity = random.choice(list(REPORTS))
        await self._report(entity, random.choice(REPORTS[entity]))

    async def blip(self, random):
        """An entity stops reporting, until its next report."""
        if self.rig.clock.now() > self.grace_ends:
            await self._report(random.choice(list(REPORTS)), "unavailable")

    async def ring(self):
        self.occasions["event"] = set()
        self.ring_ends = self.rig.clock.now() + RING_TIME
        self.rig.hass.bus.async_fire("ring")
        await asyncio.sleep(0.01)

    async def hush(self):
        """Fire the `until` of the event and the table."""
        self.occasions["event"] = None
        if self.occasions["table"] is not None:
            self.occasions["table"] = set(RULES["table"][0])
        self.rig.hass.bus.async_fire("hush")
        await asyncio.sleep(0.01)

    async def restart(self, random):
        """Every entity comes late, and some pass through a default state."""
        async with restart(self.device, *REPORTS):
            for entity in random.sample([DOOR, AIR, HOME, ALARM, NIGHT], 3):
                await becomes(self.rig, REPORTS[entity][0], entity)
        self.grace_ends = self.rig.clock.now() + GRACE + 1
        await asyncio.sleep(random.choice([0, 3]))
        for entity, state in self.states.items():
            if state == "unavailable":
                state = random.choice(REPORTS[entity])
            await self._report(entity, state)

    def clear(self, modules, name):
        for kind, dismissed in self.occasions.items():
            if dismissed is not None and (
                kind == name
                or (not name and self._lit(kind) and kind != NOT_DISMISSIBLE)
            ):
                if kind == "value" and not dismissed:
                    self.dismissed_at = self.level
                dismissed |= set(modules) & set(RULES[kind][0])

    def names(self):
        return set(filter(self._lit, RULES))

    def looks(self, module):
        lit = [kind for kind in RULES if module in self._lit(kind)]
        return [
            {
                "rgb_color": color,
                "brightness": 255,
                "effect": "off",
                "priority": priority,
            }
            for color, priority in (
                ROWS[self.row] if kind == "table" else RULES[kind][1:] for kind in lit
            )
        ]

    def dimming(self, module, priority):
        is_dimmed = module in DIMMED_MODULES and priority <= DIMMED_PRIORITY
        return DIMMED_TO if is_dimmed and self.states[NIGHT] == "on" else 1

    def _lit(self, kind):
        dismissed, states = self.occasions[kind], self.states
        shows = {
            "state": states[DOOR] != "unavailable" and states[HOME] == "home",
            "condition": states[AIR] != "unavailable",
            "table": states[ALARM] != "unavailable",
            "value": states[TANK] != "unavailable",
            "event": self.rig.clock.now() + 1e-6 < self.ring_ends,
        }
        return (
            set(RULES[kind][0]) - dismissed
            if dismissed is not None and shows[kind]
            else set()
        )

    async def _report(self, entity, state):
        self.states[entity] = state
        kind = {DOOR: "state", AIR: "condition", TANK: "value", ALARM: "table"}.get(
            entity
        )
        if kind and state != "unavailable":
            holds = state not in ("closed", "400", "empty", "disarmed")
            dismissed = self.occasions[kind] or set()
            if kind == "value" and holds:
                self.level = int(state)
                if abs(self.level - self.dismissed_at) >= 50:
                    dismissed = set()
            if kind == "table" and state != self.row:
                self.row, dismissed = state, set()
            self.occasions[kind] = dismissed if holds else None
        # Home Assistant passes on only a report that changes something.
        await becomes(self.rig, state, entity, at=self.rig.clock.now())
