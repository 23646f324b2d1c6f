"""The largest inputs that udbench takes. docs/formats.md lists them for users."""

# An instance.
MAX_SIDE = 10**7  # bidders, and items
MAX_VALUATIONS = 10**8
MAX_DECIMALS = 12  # of a valuation
MAX_TICKS = 10**15  # of a valuation. It is below 2**53, so a double holds it exactly
MAX_TOTAL_TICKS = 2**62  # of the bidders' top valuations together, so that a profit in ticks fits int64
MAX_TOTAL_SETUP = 2**60  # of the set-up costs together, in the last decimal of the profit

# Its price rules.
MAX_ORDERS = 10**5
MAX_POINTS = 10**7  # of all items together
MAX_PASSES = 10**4  # over the orders, until they have narrowed the ranges of the prices
MAX_IMPLIED = 5 * 10**7  # valuations, with those that orders imply

# A conjoint study.
MAX_PRODUCTS = 10**5

# A written number.
MAX_DIGITS = 1000
MAX_EXPONENT = 400  # of its power of ten, either way. Every double is within it
MAX_PRICE_CHARACTERS = 1024  # of a price on a line, with what separates it from the next
MAX_GEOMETRIC_DIGITS = 50_000  # of the fraction (1 + epsilon) ** exponent

# A certificate.
MAX_PROOF_DEPTH = 250  # of the splits and regions within each other
MAX_PROOF_CELLS = 5 * 10**7  # of a sum, with those of the sums around it
MAX_BIDDER_CELLS = 5 * 10**6  # of the items of one bidder, in one sum
MAX_PROOF_ARCS = 5 * 10**6  # of a sum, with those of the sums around it
MAX_MATRIX_CELLS = 5 * 10**7  # bidders x items, in a proof by pairs or by ranges alone, which hold them as a matrix
MAX_SLOPES = 5 * 10**7  # of one proof by pairs
MAX_PAIRS_ITEMS = 64  # of one proof by pairs
MAX_PROOF_WORK = 5 * 10**9  # of checking it, as core/certificate/work.py counts that

# A file.
MAX_FILE_BYTES = 2**29  # of a text file, and of anything once unpacked
MAX_CELLS = 4 * 10**8  # of a table
MAX_WORKBOOK_BYTES = 2**27  # once unpacked
MAX_WORKBOOK_CELLS = 2 * 10**7  # with the empty cells between the others
MAX_JSON_DEPTH = 32
