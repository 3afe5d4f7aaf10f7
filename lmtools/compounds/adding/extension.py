"""Adding compounds to a model, as members of their heads' classes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from lmtools.compounds.adding.candidates import Candidates, find_candidates
from lmtools.compounds.adding.estimators import Counts, estimate_counts, estimate_members
from lmtools.compounds.adding.members import Members
from lmtools.compounds.adding.new_words import OVER_BUDGET
from lmtools.compounds.adding.ngram_copies import (
    MAX_NEW_NGRAMS,
    expand_classes,
    with_more_unigram_probability,
)
from lmtools.compounds.heads.mapper import build_head_mapper
from lmtools.compounds.known_words import KnownWords, unigram_logprobs
from lmtools.compounds.splits import HeadMapper, Split
from lmtools.io.errors import PathLike, quoted
from lmtools.models.class_model import ClassModel
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.interface import LanguageModel
from lmtools.text.corpus import Corpus
from lmtools.text.language import Language, load_language
from lmtools.text.vocabulary import UNK

Model = TypeVar("Model", bound=LanguageModel)

_EXAMPLES_SHOWN = 3
#: Lower than the mapper's own: a listed word is better off with a doubtful head than left out.
LIKELY_ENOUGH = 0.2
#: With a smaller budget than this for each word, most words get few of their head's contexts.
_AMPLE_NGRAMS = 100
#: The words of a shorter list count as asked for, and are likely enough as they are.
LONG_LIST = 1000
_PART_FOR_WORDS = 0.5


@dataclass(frozen=True)
class Extension(Generic[Model]):
    """`splits` has the compounds that were added, `others` any other added words, and `left_out` the rest.

    All are in the model's case. The old model's words keep their ids.
    """

    model: Model
    splits: dict[str, Split]
    left_out: dict[str, list[str]]
    others: Sequence[str] = ()

    def summary(self) -> str:
        others = f" and {len(self.others):,} other words" if self.others else ""
        lines = [f"added {len(self.splits):,} compounds{others}"]
        for reason, words in self.left_out.items():
            examples = ", ".join(quoted(word, 30) for word in words[:_EXAMPLES_SHOWN])
            lines.append(f"left out {len(words):,}: {reason} ({examples})")
        return "\n".join(lines)


def extend_model(
    model: BackoffModel,
    words: Iterable[str],
    corpus: Corpus | None,
    language: PathLike | Language,
    *,
    dev: Corpus | None = None,
    max_new_ngrams: int = MAX_NEW_NGRAMS,
    estimator: str = "tuned",
    on: str = "head",
    mapper: HeadMapper | None = None,
    all_words: bool = False,
    max_new_words: int | None = None,
) -> Extension[BackoffModel]:
    """A back-off model that also has those of `words` that are compounds of its words.

    `corpus` is its training text, if there is any, and `dev` tunes the default estimator. The others are
    those of Pelemans et al., "uniform" and "unigram", each `on` the class "head" or "unk".
    `all_words` also adds the words without a head, in the class `<unk>`, with probability of their own.
    If the words exceed the budget, the likeliest get half of it, unless `max_new_words` says how many.
    `model` is left as it is, and `max_new_ngrams` is the budget. `estimator` names the way to weigh a new
    word, and `mapper` finds heads in place of the default one. `language` is a code such as "nl", or a
    language's folder.
    """
    candidates = compounds_among(words, model, corpus, language, mapper)
    if all_words:
        candidates = candidates.with_others()
    counts = estimate_counts(candidates, estimator, on, dev)
    if estimator == "tuned":
        extended = _within_budget(model, counts, candidates, max_new_ngrams, max_new_words, on == "head")
    else:
        counts = counts if max_new_words is None else counts.likeliest(max_new_words)
        extended = expand_classes(model, Members.from_counts(*counts), max_new_ngrams)
    splits = {word: split for word, split in candidates.splits.items() if word in extended.vocabulary}
    left_out = dict(candidates.left_out)
    if over_budget := [word for word in candidates.words if word not in extended.vocabulary]:
        left_out[OVER_BUDGET] = over_budget
    return Extension(
        extended, splits, left_out, [word for word in candidates.others if word in extended.vocabulary]
    )


def _within_budget(
    model: BackoffModel,
    counts: Counts,
    candidates: Candidates,
    ngrams: int,
    words: int | None,
    on_heads: bool,
) -> BackoffModel:
    if words is None:
        words = ngrams if len(counts.words) <= ngrams else math.ceil(_PART_FOR_WORDS * ngrams)
    counts, once = counts.likeliest(min(words, ngrams)), 10**candidates.known.once_logprob
    if candidates.others:
        model = with_more_unigram_probability(
            model, UNK, once * counts.of_members[counts.classes == UNK].sum()
        )
    extended = expand_classes(model, Members.from_counts(*counts), ngrams)
    if not on_heads or ngrams >= _AMPLE_NGRAMS * len(counts.words) or len(counts.words) < LONG_LIST:
        return extended
    # A Kneser-Ney unigram counts a word's contexts, so a frequent head has far less than its count. A share
    # of that is too little for a compound that is mostly reached by backing off.
    new = extended.vocabulary.encode(counts.words)
    lacking = np.maximum(once * counts.of_members - 10 ** unigram_logprobs(extended)[new], 0)
    return with_more_unigram_probability(extended, new, lacking)


def exact_class_model(
    model: LanguageModel,
    words: Iterable[str],
    corpus: Corpus | None,
    language: PathLike | Language,
    *,
    dev: Corpus | None = None,
    estimator: str = "tuned",
    on: str = "head",
    mapper: HeadMapper | None = None,
) -> Extension[ClassModel]:
    """What `extend_model` approximates, for a model of any kind. It can rescore, but has no ARPA form.

    `model`, `words`, `corpus`, `language`, `dev`, `estimator`, `on` and `mapper` are as there.
    """
    candidates = compounds_among(words, model, corpus, language, mapper)
    members = estimate_members(candidates, estimator, on, dev)
    return Extension(members.class_model(model), candidates.splits, candidates.left_out)


def compounds_among(
    words: Iterable[str],
    model: LanguageModel,
    corpus: Corpus | None,
    language: PathLike | Language,
    mapper: HeadMapper | None = None,
) -> Candidates:
    """The default mapper knows the words of the model, the text and the list."""
    words = list(words)
    known = KnownWords(model, corpus)
    mapper = mapper or build_head_mapper(
        corpus, language, word_list=words, counts=known.counts, threshold=LIKELY_ENOUGH
    )
    return find_candidates(known, mapper, words, load_language(language))
