"""Read an MPS or LP model file."""

from dualsieve._io.models.lp_reader import read_lp
from dualsieve._io.models.mps_reader import read_mps
from dualsieve._io.models.mps_sections import is_mps
from dualsieve._io.source import Source
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.text import format_count


def read_linear_model(source: Source, maximize: bool | None) -> LinearModel:
    """Parse ``source`` as MPS or LP. The format is detected from the content in linear time."""
    set_fallback_encoding(source)
    file_format, read = ("MPS", read_mps) if is_mps(source.text) else ("LP", read_lp)
    model = read(source, maximize)
    source.notes.append(
        f"{file_format}, {format_count(len(model.row_names), 'row')}, {format_count(len(model.costs), 'column')}"
    )
    return model


def set_fallback_encoding(source: Source) -> None:
    """Decode a non-Unicode ``source`` as Latin-1.

    Solvers ignore encodings: a comment may contain any byte, and names are only compared for equality.
    """
    if not source.is_unicode():
        source.options["encoding"] = "Latin-1"
