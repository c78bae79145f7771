"""How large the parts of a file may be. Each limit is far above real use, and stated in docs/files.md."""

MAX_ID_LENGTH = 4096  # characters
MAX_LINE_LENGTH = 16_000_000  # characters; also of one XML tag
MAX_NESTING = 100  # XML elements, GML lists
MAX_UNMENTIONED_NODES = 10_000_000  # declared by a count alone, as in Pajek and Matrix Market
MAX_UNPACKED_BYTES = 100 * 10**9
MAX_EXPANSION = 200  # unpacked over packed size, once past FREELY_UNPACKED_BYTES
FREELY_UNPACKED_BYTES = 16_000_000

# Excel's own
SHEET_ROWS = 1_048_576
SHEET_TEXT_LENGTH = 32_767
SHEET_NUMBER = 1e15  # it keeps 15 digits
