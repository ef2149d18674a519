"""The signed papers that come with a form."""

from django.core.files.base import File

from clearing.porting.models import Document, Transfer
from portal.errors import Refused
from portal.models import Blob
from portal.reading import limits

LARGEST = 20 * 2**20
_SIGNATURES = {b"%PDF-": "pdf", b"\x89PNG\r\n": "png", b"\xff\xd8\xff": "jpg", b"II*\0": "tif", b"MM\0*": "tif"}


def attach(transfer: Transfer, purpose: Document.Purpose, file: "File[bytes] | None") -> None:
    if file is None:
        raise Refused("document_needed", f"Attach {purpose.label[0].lower()}{purpose.label[1:]}.", field=purpose)
    content = b"".join(file.chunks()) if file.size <= LARGEST else b""
    if not (extension := next((name for start, name in _SIGNATURES.items() if content.startswith(start)), "")):
        message = f"{purpose.label} must be a PDF, or a PNG, JPEG or TIFF scan, of at most {limits.megabytes(LARGEST)}."
        raise Refused("invalid_document", message, field=purpose)
    Document.objects.create(transfer=transfer, purpose=purpose, extension=extension, blob=Blob.store([content]))
