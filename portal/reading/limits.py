"""The most that a file may hold. The manual states these."""

FILE_BYTES = 256 * 2**20
UNZIPPED_BYTES = 1024 * 2**20
ZIP_MEMBERS = 100_000
ROWS = 2_000_000
COLUMNS = 500
XML_DEPTH = 100
ROWS_ABOVE_HEADER = 100


def megabytes(size: int) -> str:
    return f"{size / 2**20:,.0f} MB"
