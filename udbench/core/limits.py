"""The largest inputs that udbench takes. docs/formats.md lists them for users."""

MAX_SIDE = 10**7  # bidders, and items
MAX_VALUATIONS = 10**8
MAX_DECIMALS = 12  # of a valuation
MAX_TICKS = 10**15  # of a valuation; below 2**53, so a double holds it exactly
MAX_TOTAL_TICKS = 2**62  # of the bidders' top valuations together, so a profit in ticks fits int64
MAX_ORDERS, MAX_POINTS = 10**5, 10**7  # of an instance's price rules
MAX_PASSES = 10**4  # over the orders, until they have narrowed the ranges of the prices
MAX_IMPLIED = 5 * 10**7  # valuations, with those that orders imply
MAX_DIGITS = 1000  # of any written number
MAX_PRICE_CHARACTERS = 1024  # of a price on a line, with what separates it from the next
MAX_EXPONENT = 400  # of its power of ten, either way; every double is within it
MAX_GEOMETRIC_DIGITS = 50_000  # of the fraction (1 + epsilon) ** exponent
MAX_PROOF_DEPTH = 250  # of the splits and regions within each other in a certificate
MAX_PROOF_CELLS = 5 * 10**7  # of a certificate's sum, with those of the sums around it
MAX_BIDDER_CELLS = 5 * 10**6  # of the items of one bidder, in one sum
MAX_PROOF_ARCS = 5 * 10**6  # of a certificate's sum, with those of the sums around it
MAX_RANGES_PAIRS = 5 * 10**7  # of a bidder and an item, that a proof by pairs or by ranges alone holds open at once
MAX_SLOPES, MAX_PAIRS_ITEMS = 5 * 10**7, 64  # of one proof by pairs
MAX_PROOF_WORK = 5 * 10**9  # of checking it; see core/certificate/work.py
MAX_FILE_BYTES = 2**29  # of a text file, and of anything once unpacked
MAX_CELLS = 4 * 10**8  # of a table
MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS = 2**27, 2 * 10**7  # unpacked, and with the empty cells between the others
MAX_JSON_DEPTH = 32
