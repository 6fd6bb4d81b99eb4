"""Tests of infinite and compressed input streams."""

import bz2
import gzip
import io
import itertools
import lzma
import sys
import zipfile

import numpy as np
import pytest

import dualsieve as ds
from dualsieve._io.source import Source


class FakePipe:
    """Stream that returns ``chunks`` and fails the test if more than ``max_bytes`` bytes are read."""

    def __init__(self, chunks, max_bytes):
        self.chunks, self.remaining_bytes = iter(chunks), max_bytes

    def read(self, _):
        chunk = next(self.chunks, b"")
        self.remaining_bytes -= len(chunk)
        assert self.remaining_bytes >= 0
        return chunk


def compress_zip(data):
    with zipfile.ZipFile(compressed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("-", data)
    return compressed.getvalue()


@pytest.mark.parametrize(
    ("compress", "max_bytes", "message"),
    [
        (gzip.compress, 2**20, "expands past the limit of 150 times"),
        (bz2.compress, 2**10, "with bzip2"),
        (lzma.compress, 2**10, "with xz"),
        (lambda data: lzma.compress(data, lzma.FORMAT_ALONE), 2**10, "with lzma"),
        (compress_zip, 2**12, "with zip"),
        (lambda data: gzip.compress(gzip.compress(data)), 2**16, "twice"),
    ],
)
def test_infinite_compressed_stream_is_rejected_early(monkeypatch, compress, max_bytes, message):
    monkeypatch.setattr(sys, "stdin", FakePipe(itertools.repeat(compress(b"1,2,3\n" * 10**5)), max_bytes))
    with pytest.raises(ds.InvalidInput, match=f"standard input: .*{message}"):
        ds.read_assignment("-")


RANDOM_HEX = np.random.default_rng(0).bytes(10**5).hex().encode()


@pytest.mark.parametrize("chunk", [RANDOM_HEX, gzip.compress(RANDOM_HEX), gzip.compress(b"") + bytes(10**5)])
def test_infinite_stream_exceeds_size_limit(monkeypatch, chunk):
    monkeypatch.setattr("dualsieve._io.source.get_memory_limit", lambda: 8e6)
    with pytest.raises(ds.InvalidInput, match="the limit here, 1 MB"):
        ds.read_assignment(FakePipe(itertools.repeat(chunk), 1.3e6))


def test_gzip_is_read_with_any_chunk_size():
    compressed = gzip.compress(b"1,2\n") + bytes(3) + gzip.compress(b"3,4\n") + bytes(50)
    for chunk_size in (1, 7, 1000):
        chunks = (compressed[start : start + chunk_size] for start in range(0, len(compressed), chunk_size))
        assert Source(FakePipe(chunks, len(compressed)), {}).data == b"1,2\n3,4\n"
    for corrupted in (compressed[:-51], compressed + b"more", compressed[:18] + b"?" + compressed[19:]):
        with pytest.raises(ds.InvalidInput, match="damaged or cut short"):
            Source(io.BytesIO(corrupted), {})


def test_stream_with_highly_compressed_prefix_is_read():
    data = b"0," * 2**25 + RANDOM_HEX * 5
    assert Source(io.BytesIO(gzip.compress(data, 6)), {}).data == data
