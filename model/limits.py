"""The sizes beyond which input is refused, so that no file can exhaust memory or overflow a tick count."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 500_000
MAX_CELLS = 10_000_000
MAX_NESTING = 32
MAX_JOBS = 250_000
MAX_OPERATIONS = 1_500_000
MAX_MACHINES = 2_000
MAX_OPERATION_MACHINE_PAIRS = 50_000_000  # operations × machines: the compiled engine keeps a table of them
MAX_MATRIX_FAMILIES = 2_000
MAX_TIME = 1_000_000_000  # in time units: any one time, and the length of a whole schedule

# A run steps through every shift and every rescheduling period. A large one may have more, so many for each operation.
MAX_SHIFTS = 250_000  # of one calendar: over a century of three shifts a day with a break in each
MAX_SHIFTS_PER_OPERATION = 50
MAX_PLANS = 10_000  # rescheduling periods with work in the shop: a plan every hour for over a year
MAX_IDLE_PERIODS = 1_000_000  # with those in which the shop is empty
MAX_PLANS_PER_OPERATION = 20
