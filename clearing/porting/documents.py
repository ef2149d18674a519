"""The signed papers that come with a form."""

from django.core.files.base import File

from clearing.porting.models import Document, Transfer
from portal import papers
from portal.errors import Refused


def attach(transfer: Transfer, purpose: Document.Purpose, file: "File[bytes] | None") -> None:
    if file is None:
        raise Refused("document_needed", f"Attach {purpose.label[0].lower()}{purpose.label[1:]}.", field=purpose)
    blob, extension = papers.store(file, purpose.label, purpose)
    Document.objects.create(transfer=transfer, purpose=purpose, extension=extension, blob=blob)
