"""Multilingual word lists for cell contents. Comparison is case- and accent-insensitive."""

import re
import unicodedata
from functools import cache


def fold_text(text: str) -> str:
    """Return ``text`` case-folded and without accents."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))


@cache
def parse_keywords(text: str) -> list[str]:
    """Return the folded words of ``text``. The list is cached and must not be modified."""
    return fold_text(text).split()


def _map_spellings(spellings: dict[str, str]) -> dict[str, str]:
    return {
        word: canonical_name
        for canonical_name, text in spellings.items()
        for word in parse_keywords(f"{canonical_name} {text}")
    }


MISSING_MARKERS = frozenset(
    parse_keywords(
        "n/a na n.a. n.a #n/a #nv #n/d #n/b n/d n.d. nd k.a. n.v. n.v.t. nvt x xx xxx - -- --- / \u2013 \u2014 \u2212 "
        "\xd7 ✗ ✘ ❌ no none off unavailable notavailable unavail leave holiday vacation sick absent away closed "
        "nein keine keiner urlaub krank abwesend non aucun aucune congé indisponible indispo nodisponible ninguno "
        "ninguna vacaciones nessuno ferie nee geen não nenhum nej brak нет nobid noquote nooffer keinangebot "
        "notquoted didnotbid notoffered notqualified unqualified notpossible impossible forbidden nichtverfügbar "
        "nichtmöglich pasd'offre nondisponible sinoferta nessunaofferta nondisponibile geenofferte nietbeschikbaar "
        "indisponível dayoff annualleave onleave descanso repos riposo folga verlof urlop"
    )
)
#: Words for a price of 0.
ZERO_PRICE_WORDS = frozenset(parse_keywords("free gratis kostenlos frei gratuit gratuito"))
CURRENCIES = frozenset(
    parse_keywords("eur usd gbp chf sek nok dkk pln czk huf jpy cad aud inr brl kr zł kč ft fr r$ us$")
)
TIME_UNITS = _map_spellings(
    {
        "seconds": "s sec secs second sekunden secondes segundos",
        "minutes": "min mins minute minuten minutos minuti minuter minuty мин",
        "hours": "h hr hrs hour std stunde stunden heure heures hora horas ora ore uur uren timmar godziny часы",
        "days": "d day night nights tag tage nächte j jour jours nuits día días noches giorno giorni notti dag dagen "
        "nacht nuit noche notte nachten noites dagar dni дни",
        "weeks": "w wk wks week woche wochen semaine semaines semana semanas settimane weken",
        "months": "mo mon mons month monat monate mois meses mesi maanden",
    }
)
UNITS = TIME_UNITS | _map_spellings({"%": "", "km": "", "m": "", "miles": "mi mile", "kg": "", "points": "pt pts"})
#: Names of each weekday from Monday, and of each month from January.
WEEKDAYS = [
    parse_keywords(names)
    for names in (
        "monday montag lundi lunes lunedì maandag segunda måndag mandag poniedziałek понедельник",
        "tuesday dienstag mardi martes martedì dinsdag terça tisdag tirsdag wtorek вторник",
        "wednesday mittwoch mercredi miércoles mercoledì woensdag quarta onsdag środa среда",
        "thursday donnerstag jeudi jueves giovedì donderdag quinta torsdag czwartek четверг",
        "friday freitag vendredi viernes venerdì vrijdag sexta fredag piątek пятница",
        "saturday samstag samedi sábado sabato zaterdag lördag lørdag sobota суббота",
        "sunday sonntag dimanche domingo domenica zondag söndag søndag niedziela воскресенье",
    )
]
MONTHS = [
    parse_keywords(names)
    for names in (
        "january januar janvier enero gennaio januari janeiro jänner",
        "february februar février febrero febbraio februari fevereiro",
        "march märz mrz mars marzo maart mrt março marts",
        "april avril abril aprile",
        "may mai mayo maggio mei maio maj",
        "june juni juin junio giugno junho",
        "july juli juillet julio luglio julho",
        "august août agosto augustus augusti",
        "september septembre septiembre settembre setembro",
        "october oktober octobre octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december dezember décembre diciembre dicembre dezembro",
    )
]


def find_prefix_matches(word: str, names: list[list[str]]) -> set[int]:
    """Return the indices of the entries of ``names`` (weekdays or months) with a spelling that starts with ``word``."""
    prefix = fold_text(word).removesuffix(".").removesuffix("-feira")
    if len(prefix) < 2:
        return set()
    return {index for index, spellings in enumerate(names) if any(name.startswith(prefix) for name in spellings)}
