"""The state of the walks between two calls of their kernel: the tree, which grows as needed, and the path."""

from udbench.core.certificate.pairs import PairOptions
from udbench.core.limits import MAX_SLOPES
from udbench.solvers.bounds.pairs.layout import NOT_ARRIVED, ROOT_DEPTH, BoxPath, BoxTree, PairMarket
from udbench.solvers.bounds.pairs.walks import WalkGoal, WalkProgress, walk
from udbench.solvers.bounds.pairs.workspace import BoxWorkspace
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.grid import shifted

_SCALE = 4  # slopes and bounds count in so many parts of a tick, unless that could overflow
_FIRST_ROOM = 1 << 12  # of the tree, in nodes
_GROWTH = 4  # of that room, when it is used up
_SPARE_NODES = 3  # with no more free nodes than this, the tree counts as full


class BoxWalker:
    """Walks through one tree of boxes, a short while at a time. Good prices on its way go to the incumbent."""

    def __init__(self, incumbent: Incumbent) -> None:
        market = incumbent.market
        options = PairOptions.of(market)

        self.scale = _SCALE if options.largest_slope(_SCALE) >= 0 else 1
        self.tree = BoxTree.empty(_FIRST_ROOM, market.items)
        self.progress = WalkProgress(depth=0, nodes=1, effort=0, forecast=0, profit=0)

        self._incumbent = incumbent
        self._pair_market = PairMarket.of(market, options, self.scale)
        self._path = BoxPath.of(market, options)
        self._workspace = BoxWorkspace.of(market.bidders, market.items + 1)

        pairs_of_items = self.tree.slopes.shape[1]
        self._most_nodes = MAX_SLOPES // (pairs_of_items + 4)  # well within the checker's limit on splits

    @property
    def bound(self) -> int:
        """The bound that the tree proves, in 1/scale of a tick."""
        return int(self.tree.best_bound[0])

    @property
    def is_walking(self) -> bool:
        return self.progress.depth >= ROOT_DEPTH

    @property
    def needs_room(self) -> bool:
        return self.progress.nodes + _SPARE_NODES >= self.tree.room

    @property
    def is_at_limit(self) -> bool:
        """Whether the tree is as large as a certificate may be."""
        return self.progress.nodes + _SPARE_NODES >= self._most_nodes

    def start_walk(self) -> None:
        self.progress = self.progress._replace(depth=ROOT_DEPTH)
        self._path.halves_tried[ROOT_DEPTH] = NOT_ARRIVED

    def advance(self, goal: WalkGoal) -> None:
        """Go on with the walk for a short while."""
        known_profit = self._incumbent.profit_ticks
        progress = self.progress._replace(profit=known_profit)
        self.progress = walk(self._pair_market, self.tree, self._path, self._workspace, goal, progress)

        if self.progress.profit > known_profit:
            prices_less_losses = self._workspace.best_prices[1:]
            self._incumbent.offer(shifted(prices_less_losses, -self._incumbent.market.cost))

    def make_room(self) -> None:
        room = min(_GROWTH * self.tree.room, self._most_nodes)
        self.tree = self.tree.enlarged(room, self._incumbent.market.items)
