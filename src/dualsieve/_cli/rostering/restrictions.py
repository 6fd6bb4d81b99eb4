"""--force and --ban for rosters. Each person has one duty per day, so forcing a duty bans the others."""

import re
from collections.abc import Iterator

import numpy as np

from dualsieve._io.roster.rules import RosterRules
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_list, suggest_label
from dualsieve._runtime.types import Bools

_WILDCARD = "*"


def compute_allowed_duties(rules: RosterRules, force: list[str], ban: list[str]) -> Bools:
    """Return the mask of allowed duties, indexed by person, day and duty."""
    allowed = np.ones(rules.shape, bool)
    for flag, texts in (("--force", force), ("--ban", ban)):
        for text in texts:
            people, days, duty = _parse_duty_choice(rules, text, flag)
            other_duties = [other for other in range(rules.off_index + 1) if other != duty]
            allowed[np.ix_(people, days, other_duties if flag == "--force" else [duty])] = False
    return allowed


def _parse_duty_choice(rules: RosterRules, text: str, flag: str) -> tuple[list[int], list[int], int]:
    """Parse "PERSON,DAY,SHIFT" into person indices, day indices and a duty index. "*" matches all people or days."""
    names = [person.name for person in rules.staff]
    example = f"{format_label(names[0])},{rules.days.labels[0]},off"
    errors = []  # (progress, message): the error of the split that parsed furthest is reported.
    for name, day, duty in _iter_label_splits(text):
        people = list(range(len(names))) if name == _WILDCARD else _match_name(name, names)
        days = list(range(rules.days.count)) if day == _WILDCARD else rules.days.find_matching_days(day)
        duties = _match_name(duty, rules.duties)
        if not people:
            errors.append((0, f'there is no person "{format_label(name)}"{suggest_label(name, names)}'))
        elif not days:
            day_range = f"{rules.days.labels[0]} to {rules.days.labels[-1]}"
            errors.append((1, f'there is no day "{format_label(day)}"; the days are {day_range}'))
        elif len(days) > 1 and day != _WILDCARD:
            labels = format_list((rules.days.labels[day_index] for day_index in days), len(days))
            errors.append((2, f'"{format_label(day)}" names several days; give one of {labels}'))
        elif not duties:
            shift_names = format_list(map(format_label, rules.duties), len(rules.duties))
            errors.append((2, f'there is no shift "{format_label(duty)}"; there are {shift_names}'))
        else:
            return people, days, duties[0]
    _, message = max(errors, default=(0, f'write PERSON,DAY,SHIFT, such as "{example}", not "{format_label(text)}"'))
    raise InvalidInput(f"{flag}: {message}")


def _iter_label_splits(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield each split of ``text`` into (person, day, duty).

    Names can contain commas, so every inner field is tried as the day.
    """
    # Match a field between two commas. The lookahead leaves the second comma for the next match.
    for day in re.finditer(r",([^,]*)(?=,)", text):
        yield text[: day.start()].strip(), day[1].strip(), text[day.end() + 1 :].strip()


def _match_name(text: str, names: list[str]) -> list[int]:
    """Return the index of the exact match, or else of the unique case-insensitive match, as a list of length 0 or 1."""
    if text in names:
        return [names.index(text)]
    matches = [index for index, name in enumerate(names) if name.casefold() == text.casefold()]
    return matches if len(matches) == 1 else []
