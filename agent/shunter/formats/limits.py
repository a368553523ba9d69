"""How large a file or a message may be. Each limit is far above what a port needs."""

MB = 2**20

BODY_BYTES = 16 * MB  # of a request or a record
FILE_BYTES = 32 * MB
INCIDENT_BYTES = 512 * MB
TOML_BYTES = 1 * MB
XML_BYTES = 8 * MB
NESTING = 32  # of JSON, TOML and XML; a `load` event needs 9
ROWS = 100_000  # of a table, the empty ones included
COLUMNS = 1_000
CELLS = 2_000_000
EVENTS = 200_000
EVENT_FILE_VALUES = 4_000_000  # counted by the commas and brackets between them
XML_ELEMENTS = 200_000
UNPACKED_BYTES = 100 * MB  # of a workbook
WORKBOOK_ELEMENTS = 2_000_000
PROBLEMS = 200  # listed for one file
