"""Write a model file. The target is replaced only after HiGHS has read the output back as the same model."""

import gzip
import re
import shutil
import tempfile
from pathlib import Path

from dualsieve._io.atomic import PathLike, write_atomically
from dualsieve._io.models.formatters import format_lp, format_mps
from dualsieve._io.models.highs import verify_file
from dualsieve._io.models.portable import make_portable
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import escape_control_characters


def detect_output_format(path: PathLike) -> tuple[str, bool]:
    """Return the format that the extension of ``path`` names, and whether it is compressed."""
    if not (extension := re.search(r"\.(mps|lp)(\.gz)?$", str(path), re.IGNORECASE)):
        raise InvalidInput(f"{escape_control_characters(str(path))}: the name must end in .mps, .lp, .mps.gz or .lp.gz")
    return extension[1].lower(), bool(extension[2])


def write_linear_model(model: LinearModel, path: PathLike, dry_run: bool = False) -> list[str]:
    """Write the model unless ``dry_run`` is set, and return the notes for the user."""
    file_format, is_compressed = detect_output_format(path)
    model = make_portable(model, file_format.upper())
    if dry_run:
        return model.notes
    format_lines, alternative = (format_mps, ".lp") if file_format == "mps" else (format_lp, ".mps")
    with write_atomically(path) as target, tempfile.TemporaryDirectory() as directory:
        uncompressed = Path(directory, f"model.{file_format}")
        with uncompressed.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{line}\n" for line in format_lines(model))
        if not verify_file(uncompressed, model):
            raise InvalidInput(
                f"{escape_control_characters(str(path))}: HiGHS would read the file as another model; try {alternative}"
            )
        with (
            uncompressed.open("rb") as content,
            target.open("wb") as raw,
            gzip.GzipFile("", "wb", compresslevel=6, fileobj=raw, mtime=0) if is_compressed else raw as stream,
        ):
            shutil.copyfileobj(content, stream)
    return model.notes
