"""The sizes beyond which input is refused, so that no file can exhaust memory or overflow a tick count."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 500_000
MAX_CELLS = 10_000_000
MAX_NESTING = 32
MAX_JOBS = 250_000
MAX_OPERATIONS = 1_500_000
MAX_MACHINES = 2_000
MAX_OPERATION_MACHINE_PAIRS = 50_000_000  # operations × machines: the compiled twin keeps a table of them
MAX_MATRIX_FAMILIES = 2_000
MAX_TIME = 1_000_000_000  # in time units: any one time, and the length of a whole schedule
