"""Recognising a workbook that ``dualsieve template`` wrote."""

from zipfile import ZipFile

#: The name of the setting that identifies a template. Its value is the job.
TEMPLATE_MARKER = "dualsieve form"
#: Part of the reader's note, and a warning in every report, when a template's example sheets are read.
EXAMPLE_NOTE = "this is the plan of the template's EXAMPLE sheets, as your own sheets are empty"


def has_template_marker(archive: ZipFile, max_member_bytes: int = -1) -> bool:
    """Return whether a cell equals ``TEMPLATE_MARKER``.

    Only the first ``max_member_bytes`` of each sheet and of the shared strings are searched; -1 means no limit.
    """
    names = (name for name in archive.namelist() if name.startswith(("xl/sharedStrings", "xl/worksheets/")))
    return any(f">{TEMPLATE_MARKER}<".encode() in archive.open(name).read(max_member_bytes) for name in names)
