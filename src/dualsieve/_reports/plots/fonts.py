"""Fallback fonts for characters that Matplotlib's default font lacks, such as Japanese."""

from contextlib import suppress
from typing import Any

from matplotlib import font_manager, text

_REGULAR_WEIGHT = 400


def add_fallback_fonts(figure: Any) -> str:
    """Add installed fallback fonts to the texts of ``figure``, and return the characters that no font covers."""
    artists = figure.findobj(text.Text)
    characters = {character for artist in artists for character in artist.get_text() if character.isprintable()}
    missing = _find_missing_glyphs(characters, font_manager.FontProperties())
    fallbacks = []
    for family in _list_installed_families() if missing else []:
        with suppress(OSError, RuntimeError, ValueError):  # The font file is missing or corrupt.
            still_missing = _find_missing_glyphs(missing, font_manager.FontProperties(family=[family]))
            if still_missing != missing:
                fallbacks.append(family)
            missing = still_missing
        if not missing:
            break
    for artist in artists if fallbacks else []:
        artist.set_fontfamily([*artist.get_fontfamily(), *fallbacks])
    return "".join(sorted(missing))


def _find_missing_glyphs(characters: set[str], properties: Any) -> set[str]:
    font = font_manager.get_font(font_manager.findfont(properties))
    return {character for character in characters if not font.get_char_index(ord(character))}


def _list_installed_families() -> list[str]:
    """Return the regular font families, sans-serif first, including fonts missing from Matplotlib's cache."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    regular = {font.name for font in manager.ttflist if font.weight == _REGULAR_WEIGHT and font.style == "normal"}
    families = [name for name in regular if not name.startswith("Last Resort")]  # It has only placeholder glyphs.
    # False sorts first: sans-serif, then proportional, then the Japanese variant of a CJK family.
    return sorted(families, key=lambda name: ("Sans" not in name, "Mono" in name, "JP" not in name, name))
