"""The Detector interface, and the scored list of the detectors that need only linear rows."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from dualsieve._detection.cardinality import detect_cardinality
from dualsieve._detection.flows import detect_flow
from dualsieve._detection.knapsacks import detect_knapsacks
from dualsieve._model.decomposition import BlockDecomposition
from dualsieve._model.linear_model import LinearModel


class Detector(NamedTuple):
    """A matcher for one kind of structure.

    ``detect`` takes a model with hard rows in any order, reads no names, and returns ``None`` if it finds no block. The
    columns' bounds are not part of a block: the caller enforces them.
    """

    #: The detector with the higher score is tried first. A negative score marks a structure that most models contain,
    #: and that is a useful relaxation only if the blocks and linking rows cover the full model.
    score: int
    detect: Callable[[LinearModel], BlockDecomposition | None]


DETECTORS = (Detector(30, detect_cardinality), Detector(10, detect_flow), Detector(-10, detect_knapsacks))


def detect_structure(model: LinearModel, detectors: Iterable[Detector] = DETECTORS) -> BlockDecomposition | None:
    """Return the decomposition from the highest-scoring of ``detectors`` that finds one, or ``None``."""
    ranked = sorted(detectors, key=lambda detector: detector.score, reverse=True)
    return next(filter(None, (detector.detect(model) for detector in ranked)), None)
