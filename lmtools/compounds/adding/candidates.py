"""The entries of a word list that are compounds of a model's words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lmtools.compounds.adding.new_words import NO_HEAD, new_words
from lmtools.compounds.known_words import KnownWords
from lmtools.compounds.prior.frequencies import Frequencies, general_frequencies
from lmtools.compounds.splits import HeadMapper, Split
from lmtools.text.language import Language


@dataclass(frozen=True)
class Candidates:
    """New compounds with their splits, and the model's id of each one's head.

    `others` are new words without a head that are to be added too. `entries` is the whole list.
    """

    known: KnownWords
    mapper: HeadMapper
    splits: dict[str, Split]
    heads: NDArray[np.int32]
    left_out: dict[str, list[str]]
    entries: Sequence[str] = ()
    language: Language | None = None
    others: Sequence[str] = ()

    @property
    def words(self) -> list[str]:
        return [*self.splits, *self.others]

    @property
    def frequencies(self) -> Frequencies:
        return general_frequencies(self.language) if self.language else Frequencies({})

    def with_others(self) -> "Candidates":
        left_out = dict(self.left_out)
        return replace(self, others=left_out.pop(NO_HEAD, []), left_out=left_out)

    @cached_property
    def known_splits(self) -> list[Split]:
        """Those of the compounds that the model or the text has."""
        return [split for split in self.mapper.split_all(list(self.known.counts)) if split]


def find_candidates(
    known: KnownWords, mapper: HeadMapper, entries: Iterable[str], language: Language | None = None
) -> Candidates:
    entries = list(entries)
    words, left_out = new_words(known.vocabulary, entries)
    found = zip(words, mapper.split_all(words, known.heads), strict=True)
    splits = {word: split for word, split in found if split}
    if len(splits) < len(words):
        left_out[NO_HEAD] = [word for word in words if word not in splits]
    heads = np.array([known.head_id(split) for split in splits.values()], np.int32)
    return Candidates(known, mapper, splits, heads, left_out, entries, language)
