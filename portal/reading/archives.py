"""Zip files, opened only when what they hold is within the limits."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from portal.reading import limits
from portal.reading.results import Unreadable


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """The file libraries raise all manner of things on damaged bytes, and to the sender they all mean the same."""
    try:
        yield
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable(f"The {what} is damaged, cut short or protected by a password. Save it again.") from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    with damage_reported("zip file or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if len(members) > limits.ZIP_MEMBERS:
        raise Unreadable(f"The zip holds {len(members):,} files, and the limit is {limits.ZIP_MEMBERS:,}. Split it.")
    # zipfile stops at a member's declared size, so a false one gains nothing.
    size = sum(member.file_size for member in members)
    if size > limits.UNZIPPED_BYTES:
        raise Unreadable(
            f"The file unzips to {limits.megabytes(size)}, and the limit is "
            f"{limits.megabytes(limits.UNZIPPED_BYTES)}. Split it."
        )
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))
