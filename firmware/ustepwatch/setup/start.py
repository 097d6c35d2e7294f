"""From a board's setup to its running application."""

import os

from .._loading import begin_building, unload_setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._app import App
    from ..app.board import Board
    from ..app.platform import Platform

_SAVES_A_DAY = 288


def build_app(folder: str, platform: "Platform | None", trial: "Any") -> "App":
    """In a tight heap, each step's code is unloaded before the next."""
    begin_building()
    board, options, setup_id = _build_board(platform, folder)
    platform = board.platform
    unload_setup()
    at_other_rate = None
    if options.get("save"):
        from .recall import add_saver

        sensors_id, profile = options.get("sensors_id", ""), options["profile"] or "none"
        at_other_rate = add_saver(board, folder + "/state", sensors_id, profile, _SAVES_A_DAY)
    from .._flashed_app import FlashedApp

    pin = None if options["alarm_pin"] is None else platform.output_pin(options["alarm_pin"])
    if "wifi.json" in os.listdir(folder):
        from ..app.extras.wifi import Wifi
        from .chips import family

        path = folder + "/wifi.json"
        board.link.wifi = Wifi(board.link.port, board.clock, path, family().hidden_refusals)
    app = FlashedApp(board, pin, folder, setup_id)
    board.setup_server.trial = trial
    if trial and trial.is_open:
        from .room import check_room

        check_room(board)
        if at_other_rate:
            try:
                from .other_rate import keep_old_detectors

                keep_old_detectors(board, options, at_other_rate)
            except Exception:  # the new setup matters more
                pass
    if options["watchdog"]:
        from .watchdog import start_watchdog

        start_watchdog(app, platform, folder)
    unload_setup()
    return app


def _build_board(platform: "Platform | None", folder: str) -> "tuple[Board, dict[str, Any], str]":
    """The detectors come first, while most of the application's code is not yet loaded."""
    from ..app.platform import Platform
    from .files import Setup, build_detector, connect_comparisons

    platform = platform or Platform()
    paths = folder + "/setup.json", folder + "/profile.json"
    setup = (platform.setup_class or Setup)(platform, folder, *paths)
    detectors = {
        name: [(build_detector(kind, settings), key) for key, kind, settings in setup.recipes(name)]
        for name in setup.names
    }
    from ..app.watch import Watch
    from .boards import build_board, build_channel, introduce

    channels, options = [], setup.options
    for name in setup.names:
        channel = build_channel(name, setup.source(name), setup.unit(name))
        channel.missing = setup.missing(name)
        channel.watches = [Watch(detector, key) for detector, key in detectors[name]]
        channels.append(channel)
    board = build_board(
        platform,
        channels,
        options["rate_hz"],
        options.get("timed", 0),
        options["queue_length"],
        options.get("traces", False),
    )
    connect_comparisons(board)
    introduce(board, setup.name, setup.profile)
    return board, options, setup.setup_id
