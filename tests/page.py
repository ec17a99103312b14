"""A page in a browser, as Home Assistant's WebSocket sees it, in virtual time."""

import asyncio
from collections import defaultdict
import json
import logging
from types import SimpleNamespace

from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.helpers.json import json_bytes


class Page:
    def __init__(self, hass, user):
        self.user, self.received = user, 0
        self._id, self._answers, self._events = 0, {}, defaultdict(list)
        hass.data.setdefault("websocket_api", {})
        self._connection = ActiveConnection(
            logging.getLogger(__name__),
            hass,
            self._take,
            user,
            SimpleNamespace(id=""),
            None,
        )

    async def ask(self, command, **fields):
        """Return the error, the result, or else the list that gets the events."""
        self._id += 1
        message = {"id": self._id, "type": f"ti_led/{command}", **fields}
        self._connection.async_handle(message)
        await asyncio.sleep(0.01)
        answer = self._answers[message["id"]]
        return answer.get("error") or answer["result"] or self._events[message["id"]]

    def unsubscribe(self):
        """End the latest subscription."""
        self._connection.subscriptions.pop(self._id)()

    def close(self):
        self._connection.async_handle_close()

    def _take(self, message):
        text = json_bytes(message) if isinstance(message, dict) else message
        self.received += len(text)
        if (message := json.loads(text))["type"] == "event":
            self._events[message["id"]].append(message["event"])
        else:
            self._answers[message["id"]] = message
