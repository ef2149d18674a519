"""Signed papers and scans, which are kept and never read."""

from django.core.files.base import File

from portal.errors import Refused
from portal.models import Blob
from portal.reading import limits

LARGEST = 20 * 2**20
_SIGNATURES = {b"%PDF-": "pdf", b"\x89PNG\r\n": "png", b"\xff\xd8\xff": "jpg", b"II*\0": "tif", b"MM\0*": "tif"}


def store(file: "File[bytes]", title: str, field: str) -> tuple[Blob, str]:
    """Keep a signed paper or a scan, and return it with the extension that its content calls for."""
    content = b"".join(file.chunks()) if file.size <= LARGEST else b""
    if not (extension := next((name for start, name in _SIGNATURES.items() if content.startswith(start)), "")):
        message = f"{title} must be a PDF, or a PNG, JPEG or TIFF scan, of at most {limits.megabytes(LARGEST)}."
        raise Refused("invalid_document", message, field=field)
    return Blob.store([content]), extension
