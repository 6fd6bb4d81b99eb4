"""Size-limited reading and decoding of an input file, and error messages that name the file."""

import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import IO, Any, cast

from dualsieve._io.ambiguity import Ambiguity, Reading
from dualsieve._io.file_identity import FileIdentity, get_file_identity
from dualsieve._io.options import TABLE_FLAGS, LimitNames, to_string_list
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import get_memory_limit
from dualsieve._runtime.text import escape_control_characters, format_label

File = str | os.PathLike[str] | IO[Any]
MAX_BYTES = 2**31
#: Maximum vertex, row or column count in a header.
MAX_COUNT = 50_000_000
#: Maximum cell count of a table.
MAX_CELLS = 500_000_000
#: Decompressed size in bytes up to which any compression ratio is accepted.
EXPANSION_CHECK_BYTES = 2**25
#: Maximum ratio of decompressed to compressed size above ``EXPANSION_CHECK_BYTES``.
MAX_EXPANSION_RATIO = 150
#: A stream's compressed size is unknown until EOF. Above this size, the ratio is checked against the bytes read so far.
STREAM_EXPANSION_CHECK_BYTES = 2**28
_CHUNK_SIZE = 2**16
#: The magic bytes of each compression format. A workbook is a zip archive too, so the zip pattern matches only an
#: archive of piped input, whose member is named "-".
_COMPRESSION = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9]1AY&SY)|(?P<xz>\xfd7zXZ\x00)|(?P<lzma>\x5d.{4}\xff{8})|(?P<lzip>LZIP\x01)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd)|(?P<lz4>\x04\x22\x4d\x18)|(?P<compress>\x1f\x9d)|(?P<p7zip>7z\xbc\xaf\x27\x1c)"
    rb"|(?P<zip>PK\x03\x04.{22}\x01\x00..-)",
    re.DOTALL,
)
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *(f"cp{number}" for number in (874, 932, 936, 949, 950, *range(1250, 1259))),
    "mac-roman",  # Excel for Mac saves CSV in it.
)
#: Maps the bytes below 64 (control characters, digits and most punctuation) to spaces.
_WORD_SEPARATORS = bytes.maketrans(bytes(range(64)), b" " * 64)
#: Prior odds of cp1252. Without them, chardet decodes short Western European text, such as "Genève", as cp1250.
_CP1252_PRIOR = 3
#: Every regular file that this process has read as input, by device and inode.
input_files: dict[tuple[int, int], FileIdentity] = {}


class _BoundedReader:
    """A binary stream with lookahead over a text or binary ``stream``. ``check_size`` gets the byte count so far."""

    def __init__(self, stream: Any, check_size: Callable[[int], None]) -> None:
        self._stream = stream
        self._check_size = check_size
        self._buffer = bytearray()
        self.byte_count = 0

    def peek(self, size: int) -> bytes:
        while len(self._buffer) < size and (chunk := self._stream.read(_CHUNK_SIZE)):
            self._buffer += chunk.encode() if isinstance(chunk, str) else chunk
            self.byte_count += len(chunk)
            self._check_size(self.byte_count)
        return bytes(memoryview(self._buffer)[:size])

    def read(self, size: int = sys.maxsize) -> bytes:
        data = self.peek(size)
        del self._buffer[:size]
        return data


class Source:
    """An input file. ``"-"`` is standard input, and gzip is detected from the content."""

    def __init__(self, file: "File | Source", options: Mapping[str, Any]) -> None:
        """If ``file`` is a ``Source``, reuse its data, so that a stream can be parsed more than once."""
        #: The ``ReadOptions`` and the reader-specific keywords.
        self.options = dict(options)
        #: Names of the quantities that have limits. List columns with these names are read as coefficients.
        self.limit_names = LimitNames()
        #: The noun for matrix entries in error messages.
        self.noun = "cost"
        #: Additional missing-value markers.
        self.missing_markers = to_string_list(options.get("missing"))
        #: Set during parsing: the headers of a list, and the sheet titles of a workbook.
        self.headers: Sequence[str] | None = None
        self.sheets: list[str] = []
        #: The table's header for each role that has one.
        self.role_headers: dict[str, str] = {}
        #: The name of the table's sheet, and the lines above it.
        self.titles: list[str] = []
        #: Numbers of the excluded workbook columns.
        self.skipped_columns: set[int] = set()
        #: Whether ``--sheet`` applies to this file.
        self.is_main = True
        self.notes: list[str] = list(file.notes) if isinstance(file, Source) else []
        self.is_table = False
        #: Maximum size of ``data``, in bytes.
        self._size_limit = min(MAX_BYTES, get_memory_limit() / 8)
        if not isinstance(file, str | os.PathLike | Source) and not hasattr(file, "read"):
            raise InvalidInput(f"file must be a path or an open file, got {type(file).__name__}")
        name = os.fspath(file) if isinstance(file, str | os.PathLike) else getattr(file, "name", "the input")
        #: ``file_name`` omits the sheet.
        self.name = self.file_name = "standard input" if file == "-" else escape_control_characters(str(name))
        self.data: bytes = file.data if isinstance(file, Source) else self._read_file(file)

    def _read_file(self, file: Any) -> bytes:
        if (identity := get_file_identity(file)).key:
            input_files[identity.key[:2]] = identity
        try:
            if file == "-":
                file = getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO()
            with open(file, "rb") if isinstance(file, str | os.PathLike) else nullcontext(file) as stream:
                self._check_size(size := os.path.getsize(file) if stream is not file else 0)
                return self._read_data(stream, size)
        except InvalidInput:
            raise
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self.create_error(f"the gzip data is damaged or cut short ({error})") from None
        except (OSError, ValueError) as error:
            raise self.create_error(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None

    def create_error(self, message: str, line: Any = None) -> InvalidInput:
        return InvalidInput(f"{self.name}: {message}" if line is None else f"{self.name}, line {line}: {message}")

    def create_ambiguity(self, question: str, *readings: Reading, line: Any = None) -> Ambiguity:
        """Return an ``Ambiguity`` for ``question``. ``readings`` must start with the most likely one."""
        return Ambiguity(str(self.create_error(question, line)), readings)

    def add_note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def get_line_number(self, offset: int) -> int:
        """Return the one-based line number of character ``offset`` in ``text``."""
        return self.text.count("\n", 0, offset) + 1

    def check_count(self, count: int, noun: str, line: int | None, limit: int = MAX_COUNT) -> int:
        """Return ``count``, or raise ``InvalidInput`` if it is outside ``0..limit``. Call before allocating."""
        if not 0 <= count <= limit:
            raise self.create_error(f"{count:,} {noun} is outside the limit of 0 to {limit:,}", line)
        return count

    def parse_count(self, text: str, noun: str, line: int, limit: int = MAX_COUNT) -> int:
        """Parse a size that a header declares."""
        if not re.fullmatch("[0-9]{1,30}", text):
            raise self.create_error(f'{noun}: the count must be an integer >= 0, not "{format_label(text)}"', line)
        return self.check_count(int(text), noun, line, limit)

    def check_memory(self, byte_count: float) -> None:
        """Raise ``InvalidInput`` if ``byte_count``, an estimate of the memory for parsing, exceeds the limit."""
        if byte_count > get_memory_limit():
            raise self.create_error(
                f"too large: reading it needs about {byte_count / 1e9:,.1f} GB, past this machine's memory limit"
            )

    def check_expansion(self, size: int, compressed_size: int, exempt_size: int = EXPANSION_CHECK_BYTES) -> None:
        """Reject a decompression bomb. Any compression ratio is accepted if ``size`` is at most ``exempt_size``."""
        if size > max(exempt_size, MAX_EXPANSION_RATIO * compressed_size):
            raise self.create_error(
                f"expands past the limit of {MAX_EXPANSION_RATIO} times its size; if it is real data, unpack it first"
            )
        self._check_size(size)

    @cached_property
    def text(self) -> str:
        """The decoded text, with line endings normalized to line feeds."""
        encoding = self.options.get("encoding") or self._detected_encoding
        try:
            text = self.data.decode(encoding)
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.create_error(f"not {encoding} text, or it mixes encodings; give --encoding", line) from None
        except (LookupError, ValueError):
            raise self.create_error(f"there is no encoding named {encoding!r}") from None
        if encoding != "utf-8":
            self.notes.append(self.options.get("encoding") or f"{encoding} detected (else give --encoding)")
        # Strip a byte order mark and a DOS end-of-file marker.
        text = (
            io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True).lstrip("\ufeff").rstrip("\x1a")
        )
        if (null_index := text.find("\0")) >= 0:
            raise self.create_error("holds a zero byte, so it is not text", text.count("\n", 0, null_index) + 1)
        if not text or text.isspace():
            raise self.create_error("the file is empty")
        return text if text.isascii() else unicodedata.normalize("NFC", text)

    def is_unicode(self) -> bool:
        return _is_utf8(self.data) or self._detected_encoding.startswith(("utf-16", "utf-32"))

    @cached_property
    def _detected_encoding(self) -> str:
        """The detected encoding. Any UTF-8 accented letter implies UTF-8, so that mixed encodings fail to decode."""
        if b"\0" not in self.data and (_is_utf8(self.data) or re.search(rb"[A-Za-z]\xc3[\xa0-\xbc]", self.data)):
            return "utf-8"
        import chardet

        # chardet scores only a prefix of its input, so the sample is the non-ASCII words. UTF-16 and UTF-32, which
        # contain zero bytes, must keep their alignment.
        words = (word for word in self.data.translate(_WORD_SEPARATORS).split() if not word.isascii())
        sample = self.data if b"\0" in self.data else b" %b " % b" ".join(words)
        results = chardet.detect_all(sample, ignore_threshold=True, compat_names=False, include_encodings=_ENCODINGS)
        best = max(
            results, key=lambda item: item["confidence"] * (_CP1252_PRIOR if item["encoding"] == "cp1252" else 1)
        )
        return best["encoding"] or "cp1252"

    def _check_size(self, size: int) -> None:
        if size > self._size_limit:
            raise self.create_error(f"larger than the limit here, {self._size_limit / 1e6:,.0f} MB")

    def _read_data(self, stream: Any, file_size: int) -> bytes:
        """Read and decompress ``stream``, checking the limits after each chunk. ``file_size`` is 0 if unknown."""
        reader = raw_reader = _BoundedReader(stream, self._check_size)
        if raw_reader.peek(2) == b"\x1f\x8b":
            self.notes.append("gzip")
            reader = _BoundedReader(
                gzip.GzipFile(fileobj=cast(IO[bytes], raw_reader), mode="rb"),
                lambda size: self.check_expansion(
                    size,
                    file_size or raw_reader.byte_count,
                    EXPANSION_CHECK_BYTES if file_size else STREAM_EXPANSION_CHECK_BYTES,
                ),
            )
        if match := _COMPRESSION.match(reader.peek(32)):
            description = f"with {match.lastgroup}, and only gzip is read" if reader is raw_reader else "twice"
            raise self.create_error(f"compressed {description}; unpack it first")
        data = reader.read()
        self.check_expansion(reader.byte_count, raw_reader.byte_count)
        return data


def _is_utf8(data: bytes) -> bool:
    # ASCII text in UTF-16 or UTF-32 is valid UTF-8 too, but has zero bytes from the start.
    return b"\0" not in data[:200] and (data.isascii() or data.decode(errors="ignore").encode() == data)


@contextmanager
def open_source(file: File | Source, options: Mapping[str, Any]) -> Iterator[Source]:
    """Yield a ``Source``.

    Prefix errors with the file name, and on success pass the notes to the ``report`` callback.
    """
    source = Source(file, options)
    try:
        yield source
        for name, flag in TABLE_FLAGS.items():
            if source.options.get(name) and not source.is_table:
                raise source.create_error(f"is not a table, so {flag} does not apply")
    except InvalidInput as error:
        secondary_names = [value.name for value in options.values() if isinstance(value, Source)]
        if not str(error).startswith((source.name, *secondary_names)):
            error.args = (f"{source.name}: {error}",)
        raise
    except MemoryError:
        raise source.create_error("too large for this machine's memory limit") from None
    if report := options.get("report"):
        report(f"{source.name}: {'; '.join(source.notes)}")


@contextmanager
def suggest_template_on_error(job: str) -> Iterator[None]:
    """Append the template command for ``job`` to the message of any ``InvalidInput`` except an ``Ambiguity``."""
    try:
        yield
    except InvalidInput as error:
        if not isinstance(error, Ambiguity):
            period = "" if str(error).endswith(("?", ".")) else "."
            error.args = (f"{error}{period} Or fill in a template: dualsieve template {job} -o FILE.xlsx",)
        raise
