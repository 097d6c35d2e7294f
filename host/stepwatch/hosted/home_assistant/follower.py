"""In the hosted board's process: keep its feed true to Home Assistant."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.hosted.feed import Feed
from stepwatch.hosted.home_assistant.client import WrongToken, connected
from stepwatch.hosted.home_assistant.entities import UNAVAILABLE, UNKNOWN, Entity, choose, reading
from stepwatch.hosted.home_assistant.fitting import Share, fit_history, needs_fit
from stepwatch.hosted.home_assistant.history import fetch_history
from stepwatch.hosted.home_assistant.house import House
from stepwatch.hosted.home_assistant.login import Login
from stepwatch.hosted.sensors import Sensor
from stepwatch.hosted.setup_files import known_keys, stored_profiles
from stepwatch.profile import ChannelProfile, parse_profile
from stepwatch.units import DAY_S

_ROUND_S = 20
_RETRY_S = 5
_FIRST_ROUND_S = 5  # for which the board waits, since its second reading is a minute later
_BLINK_S = 15  # for which a sensor may be unavailable, as all are while Home Assistant stops
_STARTING_S = 300  # likewise after a connection, since its devices come back one by one


def start(feed: Feed, orders: dict[str, Any]) -> None:
    fitted = parse_profile(orders["profile"].encode()) if orders["profile"] else []
    follower = Follower(feed, orders["patterns"], fitted)
    threading.Thread(target=follower.run, args=[Login(**orders["login"])], daemon=True).start()
    follower.has_tried.wait(_FIRST_ROUND_S)


class Follower:
    """Changes are passed on as they come, and all else in rounds. Everything is by key."""

    def __init__(
        self,
        feed: Feed,
        patterns: Sequence[str],
        fitted: Sequence[ChannelProfile],
        now: Callable[[], float] = time.time,
    ) -> None:
        """`fitted` are profiles that the monitor has just made, each named by its key."""
        self._feed, self._patterns, self._now = feed, patterns, now
        self._fitted = {profile.name: profile for profile in fitted}
        self._profiles = stored_profiles(Path())
        self._known = known_keys(Path())
        self._watched: dict[str, Entity] = {}
        self._sensors: dict[str, Sensor] = {}
        self.has_tried = threading.Event()

    def run(self, login: Login) -> None:
        while True:
            try:
                with connected(login) as client:
                    self.begin(House(client))
                    while True:
                        self.go_round()
                        self.has_tried.set()
                        self.listen(_ROUND_S)
            except Exception as error:  # or the thread would end, and nobody be told
                self._feed.lost(str(error))
                self.has_tried.set()
                if isinstance(error, WrongToken):
                    return
            time.sleep(_RETRY_S)

    def begin(self, house: House) -> None:
        self._house = house
        self._reported: dict[str, float] = {}
        self._excused_until: dict[str, float] = {}
        self._arrived: set[str] = set()  # that have been available over this connection

    def listen(self, duration_s: float) -> None:
        end = time.monotonic() + duration_s
        while (changed := self._house.news(end - time.monotonic())) is not None:
            for entity in changed:
                if not math.isnan(value := reading(entity.state)):
                    self._feed.alive(entity.key, value)
                    self._reported.pop(entity.key, None)  # or it would count again as a repeat

    def go_round(self) -> None:
        present = {entity.key: entity for entity in self._house.entities()}
        self._choose(present)
        # A switch reports only on change, so a stray repeat must not be taken for a heartbeat.
        beating = [e for key, e in self._watched.items() if key in present and e.kind != "switch"]
        before, self._reported = self._reported, self._house.last_reported(beating)
        for key in self._watched:
            state = present[key].state if key in present else UNAVAILABLE
            self._pass_on(key, state, self._reported.get(key, 0) > before.get(key, math.inf))
        self._feed.back()

    def _choose(self, present: dict[str, Entity]) -> None:
        """One that is watched stays so until it is deleted, whatever it is renamed to."""
        taken = choose(present.values(), self._patterns, self._known).taken
        self._watched = {entity.key: entity for entity in taken} | {
            key: present.get(key, entity)
            for key, entity in self._watched.items()
            if key in present or not self._house.is_deleted(entity)
        }
        share = partial(self._feed.budget.arl, sensors=len(self._watched))
        sensors, profiles = {}, {}
        for key, entity in self._watched.items():
            old = self._sensors.get(key)  # which outlasts the attributes of one that has gone
            sensors[key] = (
                old if old and entity.state in (UNAVAILABLE, UNKNOWN) else entity.as_sensor()
            )
            is_due = not old and needs_fit(self._profiles.get(key), share)
            if is_due and (profile := self._fit(entity, share)):
                profiles[key] = profile
        self._feed.offer(list(sensors.values()), profiles)
        self._sensors, self._profiles = sensors, self._profiles | profiles

    def _fit(self, entity: Entity, share: Share) -> ChannelProfile | None:
        """Each is kept, so that a connection that breaks half way loses none."""
        if entity.key not in self._fitted:
            history = fetch_history(self._house.client, entity, self._now())
            with contextlib.suppress(StepwatchError):
                self._fitted[entity.key] = fit_history(history, entity.as_sensor(), share)
        return self._fitted.get(entity.key)

    def _pass_on(self, key: str, state: str, is_repeated: bool) -> None:
        feed, value, now = self._feed, reading(state), self._now()
        if state == UNAVAILABLE:
            excused_s = _BLINK_S if key in self._arrived else _STARTING_S
            if now >= self._excused_until.setdefault(key, now + excused_s):
                feed.available(key, False)
            return
        self._arrived.add(key)
        self._excused_until.pop(key, None)
        feed.available(key, not self._is_frozen(key, value))
        if not math.isnan(value):
            feed.reading(key, value, is_fresh=is_repeated)
        elif self._sensors[key].kind == "switch":
            pass  # it is `unknown` from a restart until it next moves, which may take weeks
        elif state == UNKNOWN:
            feed.reading(key, value, is_fresh=False)
        else:
            feed.unreadable(key, f"not a number: {state}")

    def _is_frozen(self, key: str, value: float) -> bool:
        """Many integrations never say `unavailable`, and show a flat battery's last reading."""
        profile = self._profiles.get(key)
        if not (profile and profile.rate_hz and (stuck := profile.settings.get("stuck_readings"))):
            return False
        low, high = profile.settings.get("rails") or (value, value)  # on which it may rest
        silence_s = self._now() - self._reported.get(key, math.inf)
        return low < value < high and value != 0 and silence_s > max(stuck / profile.rate_hz, DAY_S)
