"""An event may outlast its channel, so a link goes on knowing every channel that it has had."""

from .channel import Channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .link import Link


def known_channel(link: "Link", name: str) -> Channel:
    """Return the channel that has or had this name, or else a new one that reads nothing."""
    for channel in link.known:
        if channel.name == name:
            return channel
    link.known.append(Channel(name, float, None, ""))
    return link.known[-1]
