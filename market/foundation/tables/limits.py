"""How much a file may hold. Each limit is above real use, and is stated in `docs/formats.md`."""

MB = 1 << 20

UPLOAD_BYTES = 512 * MB  # the files of one upload, as sent
STREAM_BYTES = 4096 * MB  # one upload once unpacked; only telemetry is read as a stream
TABLE_BYTES = 64 * MB  # a CSV, JSON or XML file that is read whole
WORKBOOK_BYTES = 256 * MB  # the XML inside a workbook
WORKBOOK_MEMORY = 1536 * MB
WORKBOOK_SECONDS = 120
EXPANSION = 200  # unpacked size over packed size; telemetry packs about 8 to 40 times
EXPANSION_FLOOR = 16 * MB  # below this the ratio is not looked at
ARCHIVE_FILES = 2000
ARCHIVE_DEPTH = 3
LINE_BYTES = 1 * MB
ROWS = 200_000
CELLS = 20_000_000
EMPTY_ROWS = 1_100_000  # in a run; a spreadsheet can export a whole sheet of them
HEADER_ROWS = 50  # how far down a header is looked for
