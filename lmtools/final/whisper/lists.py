"""Whisper's hypotheses for each piece of speech, and the weights that choose among them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lmtools.decode.whisper.fusion import FusionWeights
from lmtools.final.costs import LETTERS, NEW_LM, UNKNOWN, WORDS
from lmtools.final.nbest.costs import GENERAL, RECOGNISER, CostedLists
from lmtools.final.nbest.rescoring import chosen_rows, tune_on_lists
from lmtools.io.keyed import Transcripts
from lmtools.scoring.alignment import WordsByUtterance, align_words
from lmtools.scoring.expected_errors import ScoredLists, tune_expected_errors
from lmtools.scoring.wer import count_errors

Weights = dict[str, float]

#: The costs that the search weighs, and their weights before tuning. The bonuses about repay an average word.
UNTUNED: Weights = {RECOGNISER: 1.0, NEW_LM: 0.3, WORDS: -0.3, LETTERS: -0.3}
COSTS = (*UNTUNED, UNKNOWN, GENERAL)

_MOST_MODEL_WEIGHT = 1.0
#: A list shows few of the hypotheses that a large bonus would make up, so the search gets no more than this
#: for a word and for a letter, in units of the model's weight.
_MOST_BONUS = (5.0, 1.2)
#: A third of what people say.
_FEW_LETTERS_A_SECOND = 4


class Hypothesis(NamedTuple):
    """`text` is as Whisper wrote it, and `words` are normalised. `costs` follow `COSTS`."""

    text: str
    words: list[str]
    costs: list[float]


NOTHING = Hypothesis("", [], [0.0] * len(COSTS))

#: For each utterance a list for each of its pieces, best first. Silence has no pieces.
Lists = Mapping[str, Sequence[Sequence[Hypothesis]]]


def says_little(hypotheses: Sequence[Hypothesis], seconds: float) -> bool:
    """A model finds Whisper's "MUZIEK" cheaper than a hard sentence, so this needs a second opinion."""
    return _letters(hypotheses) < _FEW_LETTERS_A_SECOND * seconds


def says_far_more(these: Sequence[Hypothesis], those: Sequence[Hypothesis]) -> bool:
    return _letters(these) > 2 * _letters(those)


def _letters(hypotheses: Sequence[Hypothesis]) -> int:
    return sum(map(len, hypotheses[0].words))


def search_weights(weights: Mapping[str, float], term_bonus: float) -> FusionWeights:
    return FusionWeights(weights[NEW_LM], weights[WORDS], weights[LETTERS], term_bonus)


def tune_search(lists: Lists, references: WordsByUtterance) -> Weights:
    """Weights for the search, from what searches at other weights have found."""
    costed, said = _costed(lists), _piece_references(lists, references)
    if not said:
        return UNTUNED
    errors = [count_errors(said[key], w).errors for key, rows in costed.spans() for w in costed.words[rows]]
    costs = {name: costed.costs[name] for name in UNTUNED}
    groups = [" ".join(said[key]) for key in costed.keys]
    scored = ScoredLists(costs, np.array(errors, np.float64), costed.starts, groups)
    tuned = tune_expected_errors(scored, UNTUNED).weights
    if tuned[RECOGNISER] <= 0:
        return UNTUNED
    model, word, letter = (tuned[name] / tuned[RECOGNISER] for name in (NEW_LM, WORDS, LETTERS))
    model = float(np.clip(model, 0, _MOST_MODEL_WEIGHT))
    word, letter = np.clip([word, letter], -model * np.array(_MOST_BONUS), [1, 0]).tolist()
    return {RECOGNISER: 1.0, NEW_LM: model, WORDS: word, LETTERS: letter}


def tune_choice(lists: Lists, references: WordsByUtterance, start: Weights) -> Weights:
    """Weights for all costs, with the one that turns minimum Bayes risk on."""
    said = _piece_references(lists, references)
    return tune_on_lists(_costed(lists), said, [NEW_LM], start)[0] if said else start


def choice(hypotheses: Sequence[Hypothesis], weights: Mapping[str, float]) -> int:
    return chosen_rows(_costed({"": [hypotheses]}), weights)[0]


def transcripts(lists: Lists, weights: Mapping[str, float] | None = None) -> Transcripts:
    """Without `weights`, the first of each list."""
    return {
        key: [word for each in pieces for word in each[choice(each, weights) if weights else 0].words]
        for key, pieces in lists.items()
    }


def oracle_transcripts(lists: Lists, references: WordsByUtterance) -> Transcripts:
    said = _piece_references(lists, references)

    def closest(key: str, hypotheses: Sequence[Hypothesis]) -> list[str]:
        return min(hypotheses, key=lambda each: count_errors(said[key], each.words).errors).words

    return {
        key: [word for at, each in enumerate(pieces) for word in closest(f"{key} {at}", each)]
        for key, pieces in lists.items()
    }


def _costed(lists: Lists) -> CostedLists:
    flat = {f"{key} {at}": each for key, pieces in lists.items() for at, each in enumerate(pieces)}
    rows = [hypothesis for each in flat.values() for hypothesis in each]
    costs = np.array([row.costs for row in rows], np.float64).reshape(-1, len(COSTS))
    starts = np.cumsum([0, *map(len, flat.values())])
    texts, words = [row.text for row in rows], [row.words for row in rows]
    return CostedLists(list(flat), starts, texts, words, dict(zip(COSTS, costs.T, strict=True)))


def _piece_references(lists: Lists, references: WordsByUtterance) -> Transcripts:
    """Each reference, cut where its alignment with the first hypotheses passes from piece to piece."""
    said: Transcripts = {}
    for key, pieces in lists.items():
        reference, firsts = list(references[key]), [each[0].words for each in pieces]
        edits = align_words(reference, [word for words in firsts for word in words]) if pieces else []
        passed = np.cumsum([bool(edit.reference) for edit in edits])
        after_word = [0, *(int(count) for count, edit in zip(passed, edits, strict=True) if edit.hypothesis)]
        cuts = [after_word[end] for end in np.cumsum([len(words) for words in firsts[:-1]], dtype=int)]
        spans = pairwise([0, *cuts, len(reference)] if pieces else [])
        said |= {f"{key} {at}": reference[first:after] for at, (first, after) in enumerate(spans)}
    return said
