"""A part of a blend, and the blend: a mixture whose weights depend on what the counts say of the history."""

import mmap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmtools.models.best.patterns import PatternModel
from lmtools.models.blend.contexts import (
    WIDTH,
    Pattern,
    WordViews,
    contexts_after,
    contexts_before,
    start_context,
)
from lmtools.models.blend.tree import FEATURES, LANES, Cells, score_contexts
from lmtools.models.blend.work import Work
from lmtools.models.gate import Gate
from lmtools.ngram.interface import LanguageModel, States, Stored
from lmtools.ngram.normalising import plain
from lmtools.ngram.rows import Floats, Ids, Indices, as_ids
from lmtools.text.kernels import kernel
from lmtools.text.vocabulary import BOS, Vocabulary

Singles = NDArray[np.float32]

#: Text is scored about this many tokens at a time, to bound the memory.
_TOKENS_AT_ONCE = 1 << 15
_LEAST_PROBABILITY = 1e-99


@dataclass(frozen=True)
class Questions:
    """The words from `firsts[i]` to `firsts[i + 1]` follow `contexts[i]`."""

    contexts: States
    firsts: Indices
    words: Ids

    @classmethod
    def of(cls, contexts: States, words: Ids) -> "Questions":
        return cls(as_ids(contexts), np.arange(len(words) + 1), as_ids(words))


@dataclass(frozen=True)
class Origin:
    """The file of a tree that is still in the folder of its training."""

    work: Work
    path: Path


class TreeModel(PatternModel):
    """A pattern model whose counts are in a tree. A state is a context."""

    def __init__(
        self,
        shared: WordViews,
        pattern: Pattern,
        cells: Cells,
        roots: Indices,
        unigrams: Singles,
        discounts: Floats,
        origin: Origin | None = None,
    ) -> None:
        shapes = (shared.sizes[pattern.views[0]],), (shared.sizes[pattern.target],), (len(pattern.views), 4)
        if (roots.shape, unigrams.shape, discounts.shape) != shapes or roots.max() >= len(cells):
            raise ValueError("its tree does not fit its pattern")
        self.vocabulary, self.shared, self.pattern, self.origin = shared.vocabulary, shared, pattern, origin
        self.cells, self.roots, self.unigrams, self.discounts = cells, roots, unigrams, discounts
        self._rows, self._columns = shared.rows_of(pattern), pattern.columns

    @cached_property
    def views(self) -> Ids:  # type: ignore[override]
        return self.shared.maps[self._rows[-1:]]

    @cached_property
    def log_shares(self) -> Floats:  # type: ignore[override]
        return np.log10(self.shared.shares(self.pattern.target))

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes + self.roots.nbytes + self.unigrams.nbytes

    def answer(self, questions: Questions, features: Singles, probabilities: Floats) -> None:
        """Fill in `features[FEATURES, contexts]`, and the probability of each word."""
        if self.origin and self.origin.work.capped:
            self._answer_in_pieces(self.origin.work, questions, features, probabilities)
        else:
            self._answer(questions, features, probabilities)

    def cut_to(self, pattern: Pattern) -> "TreeModel":
        """The same tree, asked only about the nearest slots."""
        discounts = self.discounts[: len(pattern.views)]
        return TreeModel(self.shared, pattern, self.cells, self.roots, self.unigrams, discounts, self.origin)

    def start_state(self) -> NDArray[np.int32]:
        return start_context()

    def states_before(self, tokens: Ids) -> States:
        return contexts_before(tokens, self.shared.kinds)

    def states_after(self, states: States, words: Ids) -> States:
        return contexts_after(states, words, self.shared.kinds)

    def scores(self, states: States, words: Ids) -> Floats:
        probabilities = np.empty(len(words))
        self.answer(Questions.of(states, words), np.empty((FEATURES, len(words)), np.float32), probabilities)
        return np.log10(np.maximum(probabilities, _LEAST_PROBABILITY))

    def to_stored(self) -> Stored:
        """The words are those of the shared part. A tree in a file is copied without being mapped."""
        arrays: dict[str, NDArray] = {
            "roots": self.roots,
            "unigrams": self.unigrams,
            "discounts": self.discounts,
        }
        files = {"cells.npy": self.origin.path} if self.origin and self.origin.path.exists() else {}
        if not files:
            arrays["cells"] = self.cells
        return Stored(Vocabulary(), {"pattern": str(self.pattern)}, arrays, {"shared": self.shared}, files)

    @classmethod
    def from_stored(cls, stored: Stored) -> "TreeModel":
        if not isinstance(shared := stored.parts["shared"], WordViews):
            raise ValueError("its part `shared` holds no views")
        arrays: dict[str, Any] = stored.arrays
        return cls(shared, Pattern.parse(stored.options["pattern"]), **arrays)

    def _answer(self, questions: Questions, features: Singles, probabilities: Floats) -> None:
        tree: tuple[Any, Any, Any, Any] = self.cells, self.roots, self.discounts, self.unigrams
        asked = questions.contexts, questions.firsts, questions.words
        room = np.empty(LANES, np.int64), np.empty_like(questions.words)
        score_contexts(
            *tree, self.shared.maps, self._rows, self._columns, *asked, probabilities, features, *room
        )
        features[::2] = np.log10(features[::2] + np.float32(1e-30))
        if self.pattern.target != "w":
            probabilities *= self.shared.shares(self.pattern.target).take(questions.words)

    def _answer_in_pieces(
        self, work: Work, questions: Questions, features: Singles, probabilities: Floats
    ) -> None:
        """Mapped pages count as resident. So visit the tree a stretch at a time, and hand each back."""
        nearest = self.shared.maps[self._rows[0]][questions.contexts[:, self._columns[0]]]
        pieces = self.roots[nearest].clip(0) // max(int(work.room()) // 16, 1 << 20)
        sizes = np.diff(questions.firsts)
        for piece in np.flatnonzero(np.bincount(pieces)):
            chosen = pieces == piece
            rows, firsts = chosen.repeat(sizes), np.concatenate([[0], np.cumsum(sizes[chosen])])
            found = np.empty((FEATURES, len(firsts) - 1), np.float32), np.empty(firsts[-1])
            self._answer(Questions(questions.contexts[chosen], firsts, questions.words[rows]), *found)
            features[:, chosen], probabilities[rows] = found
            if isinstance(mapping := getattr(self.cells.base, "base", None), mmap.mmap):
                mapping.madvise(mmap.MADV_DONTNEED)


class Blend(LanguageModel):
    """Trees, and any other models of the same vocabulary. A state is a context, and the others' states.

    The gate is given `FEATURES` numbers for each part; those of the other models are zero.
    """

    def __init__(self, shared: WordViews, models: Sequence[LanguageModel], gate: Gate) -> None:
        gate.check_shape(FEATURES * len(models), len(models))
        self.vocabulary, self.shared, self.models = shared.vocabulary, shared, list(models)
        self.gate = Gate(gate.hidden.astype(np.float32), gate.output.astype(np.float32))
        self._others = [number for number, model in enumerate(models) if not is_tree(model, shared)]
        if any(len(models[number].vocabulary) != len(self.vocabulary) for number in self._others):
            raise ValueError("its parts have different words")
        self.works_in_threads = not self._others
        self._columns = np.cumsum([WIDTH, *(len(models[number].start_state()) for number in self._others)])

    def start_state(self) -> NDArray[np.int32]:
        return np.concatenate(
            [start_context(), *(self.models[other].start_state() for other in self._others)]
        )

    def advance(self, states: States, words: Ids) -> tuple[Floats, States]:
        after = [contexts_after(states[:, :WIDTH], words, self.shared.kinds)]
        if not self._others:
            questions, places = _distinct(as_ids(states), as_ids(words))
            return self.scores(questions)[places], after[0]
        others = []
        for number, span in zip(self._others, pairwise(self._columns), strict=True):
            scores, own = self.models[number].advance(np.ascontiguousarray(states[:, slice(*span)]), words)
            others.append(scores)
            after.append(own)
        return self.scores(Questions.of(states[:, :WIDTH], words), others), np.hstack(after)

    def score_tokens(self, tokens: Ids) -> Floats:
        scores = np.zeros(len(tokens))
        for span in sentence_spans(tokens, _TOKENS_AT_ONCE):
            piece = tokens[span]
            predicted = piece != BOS
            others = [self.models[number].score_tokens(piece)[predicted] for number in self._others]
            questions = Questions.of(contexts_before(piece, self.shared.kinds), piece[predicted])
            scores[span][predicted] = self.scores(questions, others)
        return scores

    def scores(self, questions: Questions, others: Sequence[Floats] = ()) -> Floats:
        """`others` has the scores by the parts that are no trees."""
        features = np.zeros((len(self.models), FEATURES, len(questions.contexts)), np.float32)
        probabilities = np.empty((len(self.models), len(questions.words)))
        for number, model in enumerate(self.models):
            if number in self._others:
                probabilities[number] = plain(others[self._others.index(number)])
            else:
                model.answer(questions, features[number], probabilities[number])  # type: ignore[attr-defined]
        weights = self.gate.weights_by_column(features.reshape(len(self.models) * FEATURES, -1))
        mixed = np.zeros(len(questions.words))
        _mix(weights, questions.firsts, probabilities, mixed)
        return np.log10(np.maximum(mixed, _LEAST_PROBABILITY))

    def to_stored(self) -> Stored:
        parts = {"shared": self.shared} | {str(number): model for number, model in enumerate(self.models, 1)}
        return Stored(self.vocabulary, arrays=vars(self.gate), parts=parts)

    @classmethod
    def from_stored(cls, stored: Stored) -> "Blend":
        if not isinstance(shared := stored.parts["shared"], WordViews):
            raise ValueError("its part `shared` holds no views")
        models = [stored.parts[str(number)] for number in range(1, len(stored.parts))]
        return cls(shared, models, Gate(**stored.arrays))


def is_tree(model: LanguageModel, shared: WordViews) -> bool:
    return isinstance(model, TreeModel) and model.shared is shared


def sentence_spans(tokens: Ids, size: int) -> Iterator[slice]:
    """Whole sentences, about `size` tokens at a time."""
    starts = np.flatnonzero(tokens == BOS)
    later = starts[1:][np.diff(starts // size) > 0].tolist()
    return (slice(*span) for span in pairwise([0, *later, len(tokens)]))


def _distinct(contexts: States, words: Ids) -> tuple[Questions, Indices]:
    """A lattice asks the same many times over. Gives each question once, and the place of each row's."""
    size = len(words)
    slots, leaders = np.empty(2 << size.bit_length(), np.int32), np.empty((2, size), np.int64)
    groups = np.zeros((3, size), np.int64)
    count = _number_rows(contexts, groups[0], slots, groups[1], leaders[0])
    asked = _number_rows(words.reshape(-1, 1), groups[1], slots, groups[2], leaders[1])
    owners = groups[1][leaders[1, :asked]]
    order, places = np.argsort(owners, kind="stable"), np.empty(asked, np.int64)
    places[order] = np.arange(asked)
    firsts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])
    return Questions(contexts[leaders[0, :count]], firsts, words[leaders[1, order]]), places[groups[2]]


@kernel
def _number_rows(rows: Ids, within: Indices, slots: Ids, groups: Indices, leaders: Indices) -> int:
    """Number the groups of equal rows with an equal `within`, and list the first row of each."""
    count, mask = 0, len(slots) - 1
    for slot in range(len(slots)):
        slots[slot] = -1
    for row in range(len(rows)):
        code = within[row] * 0x1E35A7BD
        for column in range(rows.shape[1]):
            code = (code + rows[row, column]) * 0x2545F4914F6CDD1D
        slot = code >> 32 & mask
        while slots[slot] >= 0:
            other = leaders[slots[slot]]
            same = within[other] == within[row]
            for column in range(rows.shape[1]):
                same &= rows[other, column] == rows[row, column]
            if same:
                break
            slot = slot + 1 & mask
        if slots[slot] < 0:
            slots[slot], leaders[count] = count, row
            count += 1
        groups[row] = slots[slot]
    return count


@kernel
def _mix(weights: Floats, firsts: Indices, probabilities: Floats, mixed: Floats) -> None:
    for part in range(len(weights)):
        for context in range(len(firsts) - 1):
            for row in range(firsts[context], firsts[context + 1]):
                mixed[row] += weights[part, context] * probabilities[part, row]
