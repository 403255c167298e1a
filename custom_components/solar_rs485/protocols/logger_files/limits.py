"""What bounds the time and memory of a read. Thirty years of 64 inverters are 701,000 amounts."""

from typing import Final

LARGEST_FILE_BYTES: Final = 64 * 1024 * 1024
MOST_LINES: Final = 3_000_000
MOST_AMOUNTS: Final = 2_000_000
MOST_DATES: Final = 1_000_000  # that differ, if only in their time
MOST_OTHER_CELLS: Final = 500_000  # of sums, titles and repeated headers among the days
MOST_INVERTERS: Final = 256
MOST_COLUMNS: Final = 2048
LONGEST_LINE: Final = 65_536
LONGEST_HEADING: Final = 200
LONGEST_NAME: Final = 64
LONGEST_CELL: Final = 64  # of a date or a number
LARGEST_DAY_WH: Final = 10**9
