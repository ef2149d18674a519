"""Zip files, opened only when what they hold is within the limits."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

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


def is_folder(data: bytes) -> bool:
    """Tell whether this is a zip of other files. A workbook is a zip too, and is not one."""
    return is_zip(data) and not is_workbook(open_zip(data))


def files_in(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in a zip, but for a read-me and what an operating system adds."""
    archive = open_zip(data)
    for member in archive.infolist():
        name = PurePosixPath(member.filename).name
        is_incidental = name.lower().startswith((".", "readme", "thumbs.db", "desktop.ini"))
        if member.is_dir() or is_incidental:
            continue
        with damage_reported("zip file"):
            content = archive.read(member)
        yield member.filename, content
