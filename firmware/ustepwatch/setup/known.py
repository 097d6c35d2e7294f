"""An event may outlast its channel, so a board goes on knowing every channel that it has had."""

from ..app.channel import Channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app.board import Board


def known_channel(board: "Board", name: str) -> Channel:
    """Return the channel that has or had this name, or else a new one that reads nothing."""
    for channel in board.known:
        if channel.name == name:
            return channel
    board.known.append(Channel(name, float))
    return board.known[-1]
