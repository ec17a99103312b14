"""Leave with a node what a chip is to show while Home Assistant is away."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from ..board import Board
from ..bus import Bus, loops
from ..bus.node import pack
from ..bus.script import Script, Step
from ..chips import CHIPS, Chip
from ..chips.scripting import ScriptWriter
from ..errors import BusError
from ..light.track import Plan
from .node_loops import pack_motions, release_orders
from .player import Player
from .trust import Known

# After so many seconds: a plan for every module, and the modules that then show it.
type Stages = Mapping[int, tuple[Sequence[Plan], frozenset[int]]]

# The bytes for a script's loops: half of what a node has for all scripts.
LOOP_ROOM = 4096


class Away:
    """One chip's scripts. On a bus that is no node's, it does nothing."""

    def __init__(self, bus: Bus, board: Board) -> None:
        """Begin with none."""
        self._bus, self._board = bus, board
        self._stages: Stages = {}
        # The delays of the stages whose loops the node had no room for.
        self._steady: set[int] = set()
        # Each stage's packed script, by its delay and the room for its loops.
        self._packed: dict[tuple[int, int | None], list[bytes]] = {}
        # What the node has been given, and has not been seen to lack since.
        self._given: list[bytes] = []
        # Why the node does not take them, while that is so.
        self.refusal: BusError | None = None
        # What the node held when it had no room for them.
        self._crowd: object = None

    def want(self, stages: Stages) -> None:
        """Take what is to be shown. There is no I/O."""
        self._stages, self._steady, self._packed = stages, set(), {}
        self.refusal = self._crowd = None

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
        wanted = self._scripts(with_loops=node.loops.is_offered)
        current = node.has(address, wanted)
        if known is not Known.IMAGE:
            if (known is Known.STRANGER or not current) and not node.has(address, ()):
                node.leave(address, ())
            return
        if not current:
            if not node.takes_scripts:
                self.refusal = BusError("away_package_too_old", bus=node.path)
                return
            try:
                node.leave(address, wanted)
            except BusError as err:
                if not err.key.startswith("away_"):
                    raise
                if node.loops.is_offered and self._make_one_steady():
                    self.sync(known)
                    return
                self.refusal = err
                self._crowd = node.left if node.takes_scripts else None
                return
        self._given, self.refusal, self._crowd = wanted, None, None

    def _make_one_steady(self) -> bool:
        """Give up the loops of the last stage that has any. Tell whether one had."""
        for delay in sorted(self._stages.keys() - self._steady, reverse=True):
            self._steady.add(delay)
            if self._script(delay, LOOP_ROOM) != self._script(delay, 0):
                return True
        return False

    def _scripts(self, *, with_loops: bool) -> list[bytes]:
        """Return the packed scripts, for a package that knows loops or not."""
        pieces = []
        for delay in sorted(self._stages):
            room = 0 if delay in self._steady else LOOP_ROOM
            pieces += self._script(delay, room if with_loops else None)
        return pieces

    def _script(self, delay: int, room: int | None) -> list[bytes]:
        if (delay, room) not in self._packed:
            script = Script(delay, self._steps(*self._stages[delay], room))
            self._packed[delay, room] = pack(self._board.address, [script])
        return self._packed[delay, room]

    def _steps(
        self, plans: Sequence[Plan], modules: frozenset[int], room: int | None
    ) -> list[list[Step]]:
        """Draw on a chip that is only an image, and write down the way there."""
        board = self._board
        chip: Chip = CHIPS[board.model.family](self._bus, board)
        chip.group = None  # A script gives each module its own registers.
        player = Player(chip, room=lambda: room)
        player.follow(_from_peak(plans))
        player.render(0, frame=False)

        # On a chip that has lost power, other loops would get its default currents.
        stop = [] if room is None else [loops.stop(board.address)]
        writer = ScriptWriter(board.address, stop)
        if room is not None:
            own = {register for index in modules for register in chip.places[index]}
            writer.send(release_orders(chip, own))
        chip.script(
            writer, [c for i in sorted(modules) for c in board.modules[i].channels]
        )
        for loop in pack_motions(chip, player.motions):
            writer.send([*loop.load(), loop.start(0)])
        return writer.groups


def _from_peak(plans: Sequence[Plan]) -> list[Plan]:
    """Have each effect at its brightest at time 0, in case the node cannot play it."""
    starts: dict[Hashable, float] = {}
    moved = []
    for plan in plans:
        track = plan.loop.track
        peak = max(track.spans, key=lambda span: span.source.level)
        start = starts.setdefault(plan.group, -peak.start - track.delay)
        moved.append(replace(plan, loop=replace(plan.loop, start=start)))
    return moved
