"""Objective sense of a table, from the options, the value header or the title; otherwise an ``Ambiguity``."""

import re

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.source import Source
from dualsieve._io.tables.headers import has_keyword, normalize_header
from dualsieve._io.tables.vocabulary import ORDINALS
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import AnyArray

_GAIN_WORDS = (
    "score profit benefit gain revenue income sales rating points utility affinity expertise skill satisfaction "
    "suitability similarity happiness reward value worth quality fit saving saved margin return earnings yield impact "
    "npv votes importance competence proficiency compatibility performance productivity efficiency output stars "
    "gewinn umsatz punkte bewertung nutzen wert ertrag erlös eignung qualität bénéfice valeur qualité recette "
    "puntuación puntos beneficio ganancia valor calidad ingresos punteggio punti valore profitto qualità ricavo "
    "winst waarde opbrengst punten geschiktheid kwaliteit lucro pontos pontuação receita vinst värde nytta poäng "
    "verdi værdi zysk wartość punkty прибыль доход ценность баллы оценка"
)
_COST_WORDS = (
    "cost expense penalty loss rank ranking error risk effort delay toll fare co2 emissions kosten aufwand strafe rang "
    "coût frais pénalité coste costo gasto custo kostnad omkostning koszt kustannus náklady стоимость затраты 费用"
)
#: Distances and durations: minimised, except that interval scheduling maximises the occupied time.
_EXTENT_WORDS = (
    "distance dist length duration time seconds sec minutes min hours hr days km kilometres kilometers metres meters "
    "miles mileage travel commute entfernung distanz strecke länge dauer zeit fahrzeit minuten stunden tage durée "
    "temps heures jours longueur trajet distancia duración tiempo minutos horas días distanza durata tempo minuti ore "
    "giorni afstand duur tijd reistijd uren dagen duração avstånd tid minuter czas odległość время расстояние "
    "arbeitszeit std"
)
#: Payments: minimised for an assignment or a path, and maximised for a selection.
_PAYMENT_WORDS = (
    "price fee charge amount rent pay wage salary rate quote bid tariff eur euro usd gbp chf preis gebühr betrag miete "
    "lohn honorar prix tarif montant loyer precio tarifa importe prezzo tariffa importo prijs bedrag tarief huur "
    "preço pris cena opłata цена 料金"
)
#: These take the default sense, except in an assignment, which may be a minimum- or maximum-weight matching.
_WEIGHT_WORDS = "weight gewicht poids peso vikt waga вес"
#: For each problem type: whether it maximises by default, and the role of its values.
_DEFAULTS_BY_PROBLEM = {
    "assign": (False, "cost"),
    "path": (False, "cost"),
    "pack": (True, "value"),
    "intervals": (True, "weight"),
}
#: Matches a legend such as "1 = first choice", which marks the values as ranks.
_RANK_LEGEND = re.compile(
    rf"\b1 ?= ?(?:{'|'.join(parse_keywords(ORDINALS[0]))}|1st|best|beste|mejor|meilleur|migliore)\b"
)
#: Values from 0 to this maximum may be ratings on a scale.
_MAX_SCALE_VALUE = 10
_SAMPLE_SIZE = 10_000


def infer_sense(text: str, problem_type: str) -> bool | None:
    """Return True if ``text`` names a gain for ``problem_type``, False for a cost, and None for neither or both."""
    is_gain = has_keyword(text, _GAIN_WORDS)
    is_cost = (
        has_keyword(text, _COST_WORDS)
        or _RANK_LEGEND.search(fold_text(text))
        or (problem_type != "intervals" and has_keyword(text, _EXTENT_WORDS))
    )
    if is_gain or is_cost:
        return None if is_gain and is_cost else is_gain
    neutral_keywords = f"{_PAYMENT_WORDS} {_EXTENT_WORDS} {'' if problem_type == 'assign' else _WEIGHT_WORDS}"
    if (
        has_keyword(text, neutral_keywords)
        or normalize_header(text) in ("c", "w", "v")
        or any(sign in text for sign in "$€£¥")
    ):
        return _DEFAULTS_BY_PROBLEM[problem_type][0]
    return None


def resolve_sense(source: Source, problem_type: str, maximize: bool | None, values: AnyArray | None = None) -> bool:
    """Return whether to maximise, and add a source note.

    If ``maximize`` is None, use the default of ``problem_type``, or raise an ``Ambiguity`` if the headers, titles or
    ``values`` suggest that the default may be wrong.

    Call this after ``TableRoles.write_notes``. ``values`` are the costs, in which 0 may denote a forbidden choice.
    """
    default, role = _DEFAULTS_BY_PROBLEM[problem_type]
    sample = np.ma.compressed(np.ma.ravel([] if values is None else values)[:_SAMPLE_SIZE])
    distinct_values = np.unique(sample[np.isfinite(sample)]).tolist()
    if (
        maximize is None
        and len(distinct_values) != 1
        and (question := _find_sense_question(source, problem_type, distinct_values))
    ):
        readings = [Reading("0 means not possible", {"missing": ["0"]})] if distinct_values == [0, 1] else []
        readings += [
            Reading(f"{'more' if sense else 'less'} is better", {"maximize": sense}) for sense in (default, not default)
        ]
        raise source.create_ambiguity(question, *readings)
    maximize = default if maximize is None else maximize
    report_sense(source, maximize, role)
    return maximize


def _find_sense_question(source: Source, problem_type: str, distinct_values: list[float]) -> str | None:
    """Return the message of the ``Ambiguity`` about the sense, or ``None`` if the default sense applies."""
    default, role = _DEFAULTS_BY_PROBLEM[problem_type]
    if header := source.role_headers.get(role):
        return (
            None
            if infer_sense(header, problem_type) is default
            else f'is more or less "{format_label(header)}" better?'
        )
    if distinct_values == [0, 1]:
        return "every number is 0 or 1; what do they mean?"
    senses = {text: infer_sense(text, problem_type) for text in [source.role_headers.get("row", ""), *source.titles]}
    is_scale = bool(distinct_values) and distinct_values[0] >= 0 and distinct_values[-1] <= _MAX_SCALE_VALUE
    questions = (
        f'under "{format_label(text)}", is more or less better?'
        for text, sense in senses.items()
        if sense is not None or (is_scale and text in source.titles and text not in source.sheets)
    )
    return None if default in senses.values() else next(questions, None)


def report_sense(source: Source, maximize: bool, role: str = "cost") -> None:
    """Add a source note with the objective sense and the header of ``role``, if it has one."""
    if header := source.role_headers.get(role):
        source.notes.append(f"{'highest' if maximize else 'lowest'} total {format_label(header)}")
