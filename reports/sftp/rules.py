"""Whether a file that a client has closed may be only the start of one.

SFTP has no way to say that a file was abandoned. After Ctrl-C, OpenSSH's `sftp` and paramiko close the file just as
they would a whole one, and neither says beforehand how long it is. But they copy a file in blocks of one size, and stop
only between blocks. So a file that ends with a shorter block is whole, and one that ends with a full block may not be.
"""

import re
from dataclasses import dataclass

from portal.reading import archives, workbooks

# A client that sends a file under such a name renames it when it is whole.
TEMPORARY_ENDINGS = (".part", ".partial", ".filepart", ".tmp")
# A file of one write does not show its client's block size. These are the usual ones; 261,120 is OpenSSH's own.
USUAL_BLOCK_SIZES = frozenset({261_120, *(2**power for power in range(9, 23))})
EDGE_BYTES = 16
_ENDS_IN_PART_OF_A_CONTRACT_ID = re.compile(rb'[\n,;|\t" ]NV[0-9]{0,9}\Z', re.IGNORECASE)


@dataclass(frozen=True)
class Transfer:
    """What the server saw of one file."""

    size: int
    write_sizes: frozenset[int]
    writes: int
    stated_size: int | None  # Some clients, such as `scp`, say how long the file is.
    first_bytes: bytes
    last_bytes: bytes


def is_temporary(name: str) -> bool:
    return name.endswith(TEMPORARY_ENDINGS)


def doubt(transfer: Transfer) -> str:
    """Return why the file may have been cut short, or an empty string if it is taken to be whole."""
    if transfer.stated_size is not None:
        if transfer.stated_size == transfer.size:
            return ""
        return f"Your client said that it has {transfer.stated_size:,} bytes, and {transfer.size:,} arrived."
    if archives.is_zip(transfer.first_bytes) or transfer.first_bytes.startswith(workbooks.XLS_MARK):
        return ""  # A workbook that is cut short does not open, so reading it is the test.
    if _ends_with_a_full_block(transfer):
        return (
            f"It stops after {transfer.size:,} bytes, at the very end of a block, as an interrupted upload does. "
            "If that is the whole file, add an empty line to its end."
        )
    if _ENDS_IN_PART_OF_A_CONTRACT_ID.search(transfer.last_bytes):
        return "It stops in the middle of a contract's id. If that is the whole file, end its last line."
    return ""


def _ends_with_a_full_block(transfer: Transfer) -> bool:
    if transfer.writes == 1:
        return transfer.size in USUAL_BLOCK_SIZES
    return len(transfer.write_sizes) == 1
