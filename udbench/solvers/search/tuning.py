"""How the search is run. The figures were found by trial; benchmarks/ shows the effect of a change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Breeding:
    """The ladder of temperatures runs from the typical payment, times the root of the bidders an item, downward."""

    members: int = 8
    rungs: int = 4  # temperatures at which an annealing may start
    lowest_rung: float = 0.03  # as a share of the typical payment,
    cold: float = 0.007  # and so is the temperature at which annealing ends,
    cooling: float = 30.0  # unless a member's has fallen this many times before
    fresh_share: float = 0.35  # of the work goes to annealing from the best single price
    patches: tuple[int, ...] = (16, 96)  # their sizes, in items
    kicks: float = 6.0  # see Heating
    shaking: tuple[float, float] = (0.12, 0.015)  # the temperatures of kicks, as shares of the typical payment
    shake_length: float = 6.0  # the work of those, against an annealing's; after a fresh start, a third of it
    least_sweeps: int = 60
    fresh_length: float = 0.12  # an annealing's sweeps, as a share of all the work so far
    length: float = 0.025
    patch_sweeps: int = 400  # the most
    exploring: float = 0.3  # this share of the work is spread evenly, whatever has been gaining
    memory: float = 0.9  # of a way's gains and work, from one use to the next
    catching_up: float = 0.1  # what a member's gain counts for while it stays behind the best one
    leader_share: float = 0.4  # of the annealings of the whole market start from the best member
    overhead: int = 5  # sweeps that cost about as much as the looks and merges around an annealing


@dataclass(frozen=True)
class Pacing:
    """How much the moves see, and how long they go on between two looks at the market or the clock."""

    views: tuple[tuple[int, int], ...] = ((8, 16), (4, 4), (5, 8))  # as in Sieve. Which anneals best varies
    crowded: int = 4  # with more bidders an item than this, only the first view is wide enough
    sparse: int = 12  # with no more valuations a bidder than this, looking costs more than it saves: all are in view
    kick_strength: float = 3.0  # in typical payments
    least_batch: int = 32  # of items to kick at a time,
    most_batches: int = 16  # in at most so many goes
    longest_descent: int = 8192  # items at a time
    walk_sweeps: int = 300  # the work of one walk is so many sweeps',
    walk_work: tuple[int, int] = (200_000, 3_000_000)  # within this range
    many_orders: int = 1000  # work does not count orders. For every so many at one item, a walk takes as long again
    work_a_bidder: float = 5.0  # about, in one sweep
    work_an_item: float = 15.0
    least_stages: int = 12  # temperatures of one annealing
    longest_stage: int = 300_000  # valuations that sweeps go over at a time, if all are in view
    paces: tuple[float, float] = (0.1, 6.0)  # or else from so few to so many times the valuations that a look does
    faster: float = 1.2  # the pace rises by this factor,
    slower: float = 0.6  # or falls by this one
    misled: float = 2.0  # if the stale view overrated the profit by more than this many temperatures


BREEDING, PACING = Breeding(), Pacing()
