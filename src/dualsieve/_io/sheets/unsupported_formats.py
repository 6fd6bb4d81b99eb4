"""Signatures of unsupported file formats, for error messages that name the format."""

import re

from dualsieve._io.source import Source

#: Each pattern matches at the start of the file, after any byte-order mark and white space.
_SIGNATURES = {
    "an old or encrypted Excel workbook": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument file": rb"PK\x03\x04.{26}mimetype",
    "a binary Excel workbook": rb"PK\x03\x04.*xl/workbook\.bin",
    "a Word document": rb"PK\x03\x04.*word/document\.xml",
    "a Numbers file": rb"PK\x03\x04.*Index/Document\.iwa",
    "a NumPy .npz archive": rb"PK\x03\x04.*\.npyPK",
    "a zip archive": rb"PK\x03\x04(?!.*\[Content_Types\]\.xml)(?=.*PK\x05\x06)",
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a Parquet file": rb"PAR1[\x00-\x1f]",
    "an Arrow file": rb"ARROW1\0",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an SQLite database": rb"SQLite format 3\0",
    "a pickle": rb"\x80[\x02-\x05]",
    "an HTML page": rb"(?i:<!doctype html|<html|<table)",
    "an XML file": rb"<\?xml|<graphml|<gexf",
    "a JSON file": rb"\{\s*[\"}]|\[\s*[\[{]|\[\s*\n",
    "an iCalendar file": rb"BEGIN:VCALENDAR",
    "a Matrix Market file": rb"%%MatrixMarket",
    "a Graphviz file": rb"(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{",
    "a GML file": rb"(?:Creator [^\n]*\n)?graph\s*\[\s",
    "a Pajek file": rb"\*[Vv]ertices\s+\d",
    "a YAML file": rb"%YAML|---\r?\n[\w-]+[: ]",
    "a GFF or VCF file": rb"##gff-version|##fileformat=VCF",
}
#: After any comment lines: "NAME" and then "ROWS" (MPS), or an objective and then "subject to" (LP).
_MODEL_SIGNATURE = (
    rb"(?:\*[^\n]*\n)*NAME\b[^\n]*\n(?:[^\n]*\n){0,3}ROWS\s|(?i:(?:\\[^\n]*\n\s*)*(?:min|max)\w*\s.*\nsubject to\s)"
)


def reject_unsupported_format(source: Source) -> None:
    """Raise ``InvalidInput`` if ``source`` has the signature of an unsupported format."""
    is_zip = source.data.startswith(b"PK\x03\x04")
    # A zip archive lists its members at its end, so all of its data is searched.
    head = source.data if is_zip else source.data[:4000].removeprefix(b"\xef\xbb\xbf").lstrip()
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise source.create_error(
                f"is {name}, a format that dualsieve does not read; save the table as CSV or xlsx"
            )
    if re.match(_MODEL_SIGNATURE, head, re.DOTALL):
        raise source.create_error("is an MPS or LP model, a format that only dualsieve fix reads")
