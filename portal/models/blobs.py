"""Files kept in the database, so that every host sees them and one backup holds them."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Sequence

from django.db import models

from portal.models.guards import append_only

CHUNK_BYTES = 2**20


class Blob(models.Model):
    size = models.BigIntegerField(default=0)
    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def store(cls, pieces: Iterable[bytes]) -> "Blob":
        blob = cls.objects.create()
        digest = hashlib.sha256()
        for number, chunk in enumerate(_in_chunks(pieces)):
            BlobChunk.objects.create(blob=blob, number=number, deflated=zlib.compress(chunk, 1))
            digest.update(chunk)
            blob.size += len(chunk)
        blob.sha256 = digest.hexdigest()
        blob.save()
        return blob

    @classmethod
    def store_many(cls, contents: Sequence[bytes]) -> list["Blob"]:
        """Each of at most one chunk. Those that are equal share a blob."""
        blobs = {each: cls(size=len(each), sha256=hashlib.sha256(each).hexdigest()) for each in dict.fromkeys(contents)}
        Blob.objects.bulk_create(blobs.values())
        BlobChunk.objects.bulk_create(
            BlobChunk(blob=blob, number=0, deflated=zlib.compress(each, 1)) for each, blob in blobs.items()
        )
        return [blobs[each] for each in contents]

    def stream(self) -> Iterator[bytes]:
        for deflated in self.chunks.order_by("number").values_list("deflated", flat=True).iterator(chunk_size=4):
            yield zlib.decompress(deflated)

    def read(self) -> bytes:
        return b"".join(self.stream())


class BlobChunk(models.Model):
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="chunks", db_index=False)
    number = models.IntegerField()
    deflated = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(name="chunk_once", fields=["blob", "number"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Chunk {self.number}"


def _in_chunks(pieces: Iterable[bytes]) -> Iterator[bytes]:
    pending = bytearray()
    for piece in pieces:
        pending += piece
        while len(pending) >= CHUNK_BYTES:
            yield bytes(pending[:CHUNK_BYTES])
            del pending[:CHUNK_BYTES]
    if pending:
        yield bytes(pending)
