"""Run Home Assistant's core, recorder and API on loopback, under its own Python.

Usage: serve_sensors.py FOLDER HTTP_PORT. It writes a token of a user who is no administrator to
FOLDER/token, and prints "ready". It plays FOLDER/sensors.json by the clock, starting with the rows
that are already past, and takes orders as JSON lines on its input.
"""

import asyncio
import json
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, core_config, loader, setup
from homeassistant.auth.const import GROUP_ID_READ_ONLY
from homeassistant.auth.models import TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN
from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.const import EntityCategory
from homeassistant.helpers import entity_registry, recorder

BATCH = 2000  # states, after which the recorder catches up


class Player:
    def __init__(self, hass, folder):
        self.hass, self.registry = hass, entity_registry.async_get(hass)
        self.sensors = json.loads((folder / "sensors.json").read_text())
        self.mark = folder / "played"
        self.played = float(self.mark.read_text()) if self.mark.exists() else 0
        self.ordered = set()  # and so no longer played

    def put(self, sensor, state, at=None):
        domain, name = sensor["id"].split(".")
        category = sensor.get("category") and EntityCategory(sensor["category"])
        entity_id = self.registry.async_get_entity_id(domain, "trial", name)
        entry = self.registry.async_get(entity_id or "") or self.registry.async_get_or_create(
            domain, "trial", name, suggested_object_id=name, entity_category=category
        )
        attributes = sensor["attributes"] | ({"friendly_name": entry.name} if entry.name else {})
        self.hass.states.async_set(entry.entity_id, state, attributes, timestamp=at)

    def import_statistics(self):
        for sensor in self.sensors:
            if hours := sensor.get("hours"):
                about = {"has_mean": "mean" in hours[0], "has_sum": "sum" in hours[0], "name": None}
                about |= {"source": "recorder", "statistic_id": sensor["id"]}
                about["unit_of_measurement"] = sensor["attributes"]["unit_of_measurement"]
                rows = [row | {"start": datetime.fromtimestamp(row["start"], UTC)} for row in hours]
                async_import_statistics(self.hass, about, rows)

    async def catch_up(self):
        now = time.time()
        rows = [
            (at, number, state)
            for number, sensor in enumerate(self.sensors)
            for at, state in sensor["rows"]
            if self.played < at <= now and sensor["id"] not in self.ordered
        ]
        for count, (at, number, state) in enumerate(sorted(rows), 1):
            self.put(self.sensors[number], state, at)
            if not count % BATCH:
                await get_instance(self.hass).async_block_till_done()
        self.played = now
        self.mark.write_text(str(now))

    def restore(self):
        for sensor in self.sensors:
            if past := [state for at, state in sensor["rows"] if at <= self.played]:
                self.put(sensor, past[-1])

    def obey(self, order):
        if "attributes" in order:
            self.sensors.append(order | {"rows": []})
        sensor = next(sensor for sensor in self.sensors if sensor["id"] == order["id"])
        if "new_id" in order:  # as the entity itself would move
            self.registry.async_update_entity(
                order["id"], new_entity_id=order["new_id"], name=order["name"]
            )
            self.hass.states.async_remove(order["id"])
        self.ordered.add(sensor["id"])
        self.put(sensor, order["state"])


async def write_token(hass, path):
    user = await hass.auth.async_create_user("stepwatch", group_ids=[GROUP_ID_READ_ONLY])
    await hass.auth.async_update_user(user, is_active=True)
    refresh = await hass.auth.async_create_refresh_token(
        user,
        client_name="trial",
        token_type=TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN,
        access_token_expiration=timedelta(days=1),
    )
    path.write_text(hass.auth.async_create_access_token(refresh))


async def play(hass, folder):
    await get_instance(hass).async_recorder_ready.wait()
    player = Player(hass, folder)
    is_first = not player.played
    await player.catch_up()
    if is_first:
        player.import_statistics()
        await hass.auth.async_create_user("owner")  # since the first user may do anything
        await write_token(hass, folder / "token")
    player.restore()
    await get_instance(hass).async_block_till_done()
    orders = asyncio.StreamReader()
    await hass.loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    print("ready", flush=True)
    while True:
        try:
            player.obey(json.loads(await asyncio.wait_for(orders.readline(), 5)))
        except TimeoutError:
            await player.catch_up()


async def serve(folder, port):
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    config = {"http": {"server_host": "127.0.0.1", "server_port": port}}
    config["recorder"] = {"auto_purge": False}
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    recorder.async_initialize_recorder(hass)
    for part in ("homeassistant", "http", "websocket_api", "recorder", "history", "config"):
        assert await setup.async_setup_component(hass, part, config), part
    hass.async_create_background_task(play(hass, folder), "play")
    return await hass.async_run()


if __name__ == "__main__":
    sys.exit(asyncio.run(serve(Path(sys.argv[1]), int(sys.argv[2]))))
