"""Leave with a node what a chip is to show while Home Assistant is away."""

from collections.abc import Mapping, Sequence

from ..board import Board
from ..bus import Bus
from ..bus.node import pack
from ..bus.script import Script
from ..chips import CHIPS
from ..chips.scripting import ScriptWriter
from ..errors import BusError
from ..light.track import Plan
from .player import Player
from .trust import Known

# After so many seconds: a plan for every module, and the modules that then show it.
type Stages = Mapping[int, tuple[Sequence[Plan], frozenset[int]]]


class Away:
    """One chip's scripts. On a bus that is no node's, it does nothing."""

    def __init__(self, bus: Bus, board: Board) -> None:
        """Begin with none."""
        self._bus, self._board = bus, board
        self._wanted: list[bytes] = []
        # What the node has been given, and has not been seen to lack since.
        self._given: list[bytes] = []
        # Why the node does not take them, while that is so.
        self.refusal: BusError | None = None
        # What the node held when it had no room for them.
        self._crowd: object = None

    def want(self, stages: Stages) -> None:
        """Take what is to be shown. There is no I/O."""
        scripts = [self._script(delay, *stages[delay]) for delay in sorted(stages)]
        self._wanted, self.refusal = pack(self._board.address, scripts), None
        self._crowd = None

    def may_have_run(self) -> bool:
        """Tell, once, that the node has dropped them: it has run them, or rebooted."""
        node = self._bus.node
        if not (self._given and node) or node.has(self._board.address, self._given):
            return False
        self._given = []
        return True

    def sync(self, known: Known = Known.IMAGE) -> None:
        """Have the node keep what is wanted, and nothing else. Most often it does.

        Unless all is `known` of the chip, the node is given nothing new.
        """
        node, address = self._bus.node, self._board.address
        if node is None or node.left == self._crowd:
            return
        current = node.has(address, self._wanted)
        if known is not Known.IMAGE:
            if (known is Known.STRANGER or not current) and not node.has(address, ()):
                node.leave(address, ())
            return
        if not current:
            if not node.takes_scripts:
                self.refusal = BusError("away_package_too_old", bus=node.path)
                return
            try:
                node.leave(address, self._wanted)
            except BusError as err:
                if not err.key.startswith("away_"):
                    raise
                self.refusal = err
                self._crowd = node.left if node.takes_scripts else None
                return
        self._given, self.refusal, self._crowd = self._wanted, None, None

    def _script(
        self, delay: int, plans: Sequence[Plan], modules: frozenset[int]
    ) -> Script:
        """Draw on a chip that is only an image, and write down the way there."""
        board = self._board
        chip, writer = (
            CHIPS[board.model.family](self._bus, board),
            ScriptWriter(board.address),
        )
        player = Player(chip)
        player.follow(plans)
        player.render(0, frame=False)
        chip.script(
            writer, [c for i in sorted(modules) for c in board.modules[i].channels]
        )
        return Script(delay, writer.groups)
