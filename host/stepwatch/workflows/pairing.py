"""Match a log's or a board's channels with a profile's."""

from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.profile import ChannelProfile
from stepwatch.text import amount

_MOST_SLOWER = 4  # times


def pair_with_profile(
    channels: list[Channel], profiles: list[ChannelProfile]
) -> tuple[list[tuple[Channel, ChannelProfile]], list[str]]:
    """Pair by name, or a lone channel with a lone profile. Return the pairs, and warnings."""
    by_name = {profile.name: profile for profile in profiles}
    by_name = {
        c.name: by_name[c._former_name] for c in channels if c._former_name in by_name
    } | by_name
    pairs = [(channel, by_name[channel.name]) for channel in channels if channel.name in by_name]
    warnings = [f"the profile has no {c.name!r}" for c in channels if c.name not in by_name]
    if not pairs and len(channels) == len(profiles) == 1:
        pairs = [(channels[0], profiles[0])]
        warnings = [f"using the profile of {profiles[0].name!r} for {channels[0].name!r}"]
    if not pairs:
        raise StepwatchError(
            f"the profile is for {', '.join(by_name)}, and the log has "
            f"{', '.join(channel.name for channel in channels)}: choose one with --column, "
            "or calibrate on a log with the same names"
        )
    pairs = [(_at_its_rate(channel, profile.rate_hz), profile) for channel, profile in pairs]
    for channel, profile in pairs:
        if (
            channel.rate_hz
            and profile.rate_hz
            and not 0.7 < channel.rate_hz / profile.rate_hz < 1.4
        ):
            warnings.append(
                f"{channel.name} was calibrated at {amount(profile.rate_hz)} Hz and logged at "
                f"{amount(channel.rate_hz)} Hz, so the false-alarm target may not hold"
            )
    return pairs, warnings


def _at_its_rate(channel: Channel, rate_hz: float | None) -> Channel:
    """Read a sensor that is sent as it moves in the way that its profile's recording was read."""
    if not (channel._has_any_rate and channel.rate_hz and rate_hz):
        return channel
    is_of_rows = channel.rate_hz > _MOST_SLOWER * rate_hz  # such as heartbeats alone
    return channel.as_written() if is_of_rows else channel.at_rate(rate_hz)
