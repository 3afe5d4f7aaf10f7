"""Adding to a lattice the compounds that its neighbouring words could form."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmtools.compounds.joins import Join, JoinModel, JoinWeights
from lmtools.compounds.splits import Split
from lmtools.compounds.unseen import UnseenWords
from lmtools.io.errors import PathLike
from lmtools.io.symbols import SymbolTable
from lmtools.lattice.edits.labelled import LabelledLattice
from lmtools.lattice.edits.short_paths import best_costs_through, joinable_paths, with_paths_as_arcs
from lmtools.lattice.lattice import Ints, Lattice
from lmtools.ngram.interface import LanguageModel
from lmtools.text.language import Language

#: Bounds the memory that a long run takes.
_MOST_REMEMBERED = 500_000
#: A join that costs no more than its parts needs these odds, or it would crowd an n-best list.
_LEAST_UNPRICED_ODDS = 0.1
#: Only decides between two ways to join one word.
_LM_WEIGHT = 10.0


class _Found(NamedTuple):
    """A lattice's joinable paths. Path i spells `parts[kind[i]]`, which may have a join and its odds."""

    paths: Ints
    kind: NDArray[np.intp]
    parts: Ints
    joins: list[tuple[Join | None, float]]


class CompoundJoiner:
    """Gives a lattice an arc `fietspomp` beside each path `fiets pomp`, and `words` the new word."""

    def __init__(self, words: SymbolTable, model: JoinModel, weights: JoinWeights | None = None) -> None:
        self.unseen = model.unseen
        self._words = words
        self._first_pass_words = frozenset(words.ids)
        self._model = model
        self._weights = weights or JoinWeights()
        self._joins: dict[tuple[int, ...], tuple[Join | None, float]] = {}
        self._parts: dict[str, dict[str, tuple[str, ...]]] = {}

    def __call__(self, lattice: Lattice) -> LabelledLattice:
        """For rescoring: a join's arc has the cost of its share, and names what each model is to score."""
        paths, kind, distinct, joins = self._found(lattice)
        labels = np.array([self._labels(join) for join, _ in joins], np.int32).reshape(-1, 2)[kind]
        costs = np.array([join.cost if join else 0 for join, _ in joins])[kind]
        kept = labels[:, 0] > 0
        parts = distinct[kind[kept]]
        joined = with_paths_as_arcs(lattice, paths[kept], labels[kept, 0], costs[kept])
        old_words = np.zeros((joined.num_arcs, 3), np.int32)
        old_words[: lattice.num_arcs, 0] = lattice.word
        old_words[lattice.num_arcs :] = np.where(parts[:, 1:2] > 0, parts, parts[:, [0, 2, 1]])
        new_words = np.concatenate([lattice.word, labels[kept, 1]])
        by_source = np.argsort(joined.source, kind="stable")
        return LabelledLattice(joined.with_arcs(by_source), old_words[by_source], new_words[by_source])

    def with_joins(self, lattice: Lattice) -> Lattice:
        """For n-best lists: a join's arc has just the costs of its parts.

        It is a word that the first pass lacked, and that stands a chance against those parts. Within one
        lattice, a word is always joined from the same parts.
        """
        if not lattice.num_states:
            return lattice
        paths, kind, distinct, joins = self._found(lattice)
        excess = np.full(len(joins), np.inf)
        np.minimum.at(excess, kind, best_costs_through(lattice, paths, _LM_WEIGHT))
        labels, seen = np.zeros(len(joins), np.int32), set()
        for row in np.argsort(excess, kind="stable").tolist():
            join, odds = joins[row]
            if (
                join
                and odds >= _LEAST_UNPRICED_ODDS
                and join.word not in self._first_pass_words
                and join.word not in seen
            ):
                seen.add(join.word)
                labels[row] = self._words.add(join.word)
                parts = tuple(self._words.symbols[part] for part in distinct[row].tolist() if part)
                self._parts.setdefault(join.word, {})[lattice.key] = parts
        kept = labels[kind] > 0
        joined = with_paths_as_arcs(
            lattice, paths[kept], labels[kind[kept]], np.zeros(np.count_nonzero(kept))
        )
        return joined.with_arcs(np.argsort(joined.source, kind="stable"))

    def parts(self, word: str, key: str | None = None) -> tuple[str, ...]:
        """The first pass's words for this word in the lattice `key`, or else in the first that had it."""
        found = self._parts.get(word)
        return (word,) if not found else found.get(key or "") or next(iter(found.values()))

    def prepare(self, lattices: Iterable[Lattice]) -> None:
        """Weighs the joins of many lattices at once, which is faster where each has few."""
        if parts := [self._paths(lattice)[1] for lattice in lattices]:
            self._joins_of(np.unique(np.concatenate(parts), axis=0))

    def _paths(self, lattice: Lattice) -> tuple[Ints, Ints]:
        numbers, of_arc = np.unique(lattice.word, return_inverse=True)
        roles = np.array([self._roles(number) for number in numbers.tolist()], bool).reshape(-1, 3)
        return joinable_paths(lattice, *roles[of_arc].T)

    def _found(self, lattice: Lattice) -> _Found:
        paths, parts = self._paths(lattice)
        distinct, kind = np.unique(parts, axis=0, return_inverse=True)
        return _Found(paths, kind, distinct, self._joins_of(distinct))

    def _roles(self, number: int) -> tuple[bool, bool, bool]:
        """Whether a word can be a modifier, a joint and a head."""
        if number == 0:
            return False, False, False
        word = self._words.symbols[number]
        return (
            word[0].isalnum() and len(word) > 1,
            _as_joint(word) in self._model.joints,
            self._model.can_be_head(word),
        )

    def _joins_of(self, parts: NDArray[np.int32]) -> list[tuple[Join | None, float]]:
        if len(self._joins) > _MOST_REMEMBERED:
            self._joins.clear()
        keys = list(map(tuple, parts.tolist()))
        unseen = [key for key in keys if key not in self._joins]
        symbols = self._words.symbols
        pairs = [
            Split(symbols[modifier], _as_joint(symbols[joint]) if joint else "", symbols[head])
            for modifier, joint, head in unseen
        ]
        joins, odds = self._model.joins_with_odds(pairs, self._weights)
        self._joins.update(zip(unseen, zip(joins, odds.tolist(), strict=True), strict=True))
        return [self._joins[key] for key in keys]

    def _labels(self, join: Join | None) -> tuple[int, int]:
        return (self._words.add(join.word), self._words.add(join.scored_as)) if join else (0, 0)


def compound_joiner(
    words: SymbolTable,
    new_lm: LanguageModel | UnseenWords,
    language: PathLike | Language,
    word_list: Sequence[str] = (),
) -> CompoundJoiner:
    """The `edit` of `rescore_lattices` that lets compounds compete with their parts."""
    return CompoundJoiner(words, JoinModel(new_lm, language, word_list))


def _as_joint(word: str) -> str:
    """A recogniser hears the s of `tijdsdruk` as the word `'s`."""
    return word.lstrip("'").lower()
