"""The old language model as the decoding graph applied it.

In G.fst a back-off is an arc that may be taken although the n-gram exists, and the decoder takes the
cheapest way. So what the graph added for a sentence is at times less than its ARPA cost.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from lmtools.io.errors import InputError, PathLike
from lmtools.io.reading import open_binary
from lmtools.io.symbols import SymbolTable
from lmtools.lattice.formats.kaldi_binary import FST_MAGIC, ByteWindow, read_standard_fst
from lmtools.lattice.lattice import Ints, LatticeFormatError
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.interface import LanguageModel, States
from lmtools.ngram.rows import Floats
from lmtools.text.kernels import inner, kernel
from lmtools.text.vocabulary import BOS, EOS, UNK, Vocabulary

#: The cost of a word that ARPA files list only for form's sake. No graph lets it through.
_IMPOSSIBLE = 99.0
#: States keep cost differences in steps of this size.
_STEP = 1e-5
_MAX_BACKOFFS = 16


class GraphLM(LanguageModel):
    """Scores a sentence by its cheapest path through a back-off graph. Only whole sentences' sums are exact.

    A state lists the graph states that may yet lie on that path, each with its extra cost so far.
    Costs are negative log10. Arcs with the word -1 back off, and those with `</s>` end the sentence.
    """

    normalised = False

    def __init__(
        self, vocabulary: Vocabulary, start: int, links: NDArray[np.integer], costs: NDArray[np.floating]
    ) -> None:
        """`links` has three rows: the source, the target and the word of each arc."""
        (source, target, word), cost = links.astype(np.int32), costs.astype(np.float64)
        self.vocabulary = vocabulary
        self._start = start
        states = max(start, source.max(initial=0), target.max(initial=0)) + 1
        backs_off = word < 0
        self._backoff, self._backoff_cost = np.full(states, -1, np.int32), np.zeros(states)
        self._backoff[source[backs_off]] = target[backs_off]
        self._backoff_cost[source[backs_off]] = cost[backs_off]
        arcs = np.flatnonzero(~backs_off & (cost < _IMPOSSIBLE))
        arcs = arcs[np.argsort(source[arcs].astype(np.int64) << 32 | word[arcs], kind="stable")]
        self._first_arc = np.concatenate([[0], np.cumsum(np.bincount(source[arcs], minlength=states))])
        self._word, self._target, self._cost = word[arcs], target[arcs], cost[arcs]
        self._width = _longest_chain(self._backoff)
        repeats = (np.diff(source[arcs]) == 0) & (np.diff(self._word) == 0)
        if repeats.any() or backs_off.sum() != (self._backoff >= 0).sum() or self._width > _MAX_BACKOFFS:
            raise LatticeFormatError("is not a back-off model, with one arc a word and one back-off a state")

    @classmethod
    def of(cls, model: BackoffModel, spelled: Mapping[str, float] | None = None) -> "GraphLM":
        """The graph that `arpa2fst` makes: state 0 is the empty history, and each history has a state.

        `spelled` has more words with their log10 scores, as loops at state 0.
        """
        trie, inner_nodes = model.trie, model.offsets[-2]
        states, shorter = np.arange(1, len(trie.words) + 1, dtype=np.int32), trie.suffixes + 1
        histories = np.repeat(np.arange(inner_nodes + 1), np.diff(trie.first_child, prepend=0))
        arcs = [
            (histories, np.append(states[:inner_nodes], shorter[inner_nodes:]), trie.words, -trie.logprobs),
            (states[:inner_nodes], shorter[:inner_nodes], np.full(inner_nodes, -1), -trie.backoffs),
        ]
        vocabulary = model.vocabulary
        if spelled := {word: score for word, score in (spelled or {}).items() if word not in vocabulary}:
            vocabulary, loops = vocabulary.extended(spelled), np.zeros(len(spelled), np.int32)
            # A long word may cost more than what stands for "never".
            costs = np.minimum(-np.array(list(spelled.values())), _IMPOSSIBLE - 1)
            arcs.append((loops, loops, vocabulary.encode(spelled), costs))
        source, target, word, cost = map(np.concatenate, zip(*arcs, strict=True))
        start = BOS + 1 if model.order > 1 else 0
        return cls(vocabulary, start, np.array([source, target, word]), cost)

    @classmethod
    def read(cls, path: PathLike, words: SymbolTable) -> "GraphLM":
        """Kaldi's G.fst, whose labels are ids of `words`."""
        vocabulary = Vocabulary(words.ids)
        ids = np.full(words.id_limit, -2, np.int32)
        ids[list(words.symbols)] = vocabulary.encode(words.symbols.values())
        ids[[0, words.ids.get("#0", 0)]] = -1
        try:
            with open_binary(path) as stream:
                start, source, target, label, cost, final_cost = read_standard_fst(ByteWindow(stream))
            if label.max(initial=0) >= len(ids) or (ids[label] == -2).any():
                raise LatticeFormatError("has labels that are not in the word table")
            finals = np.flatnonzero(np.isfinite(final_cost))
            endings = [finals, finals, np.full(len(finals), EOS)]
            links = np.hstack([[source, target, ids[label]], endings])
            costs = np.concatenate([cost, final_cost[finals]]) / math.log(10)
            return cls(vocabulary, start, links, costs)
        except LatticeFormatError as error:
            remedy = "Give the lang folder's G.fst with its words.txt, or the ARPA file that it was made from"
            raise InputError(f"the graph {error}", path, remedy=remedy) from None

    def unigrams(self) -> Floats:
        """The log10 probability of each word in the state where backing off ends."""
        state = self._start
        while self._backoff[state] >= 0:
            state = self._backoff[state]
        arcs, scores = slice(*self._first_arc[state : state + 2]), np.full(len(self.vocabulary), -np.inf)
        scores[self._word[arcs]] = -self._cost[arcs]
        return scores

    def start_state(self) -> NDArray[np.int32]:
        return np.array([self._start, 0] + [-1, 0] * (self._width - 1), np.int32)

    def advance(self, states: States, words: NDArray[np.int32]) -> tuple[Floats, States]:
        arcs = self._first_arc, self._word, self._target, self._cost
        scores, after = np.zeros(len(words)), np.array(states, np.int32, order="C")
        scratch = np.empty(self._width**2, np.int32), np.empty(self._width**2)
        _advance(after, words, scores, *arcs, self._backoff, self._backoff_cost, *scratch)
        return scores, after


def is_fst(path: PathLike) -> bool:
    with open_binary(path) as stream:
        return stream.read(4) == FST_MAGIC


def _longest_chain(backoff: Ints) -> int:
    """The most states that back-off arcs string together, counted to just past the limit."""
    states, length = backoff[backoff >= 0], 1
    while len(states) and length <= _MAX_BACKOFFS:
        states, length = backoff[states], length + 1
        states = states[states >= 0]
    return length


@kernel
def _advance(
    states: States,
    words: Ints,
    scores: Floats,
    first_arc: NDArray[np.int64],
    arc_word: Ints,
    arc_target: Ints,
    arc_cost: Floats,
    backoff: Ints,
    backoff_cost: Floats,
    reached: Ints,
    costs: Floats,
) -> None:
    """Move `states` in place. `reached` and `costs` are room for where one row's word leads."""
    width = states.shape[1] // 2
    for row in range(len(words)):
        count = np.int64(0)
        # A word that the graph lacks is taken for <unk>, and failing that it costs nothing.
        for word in (words[row], np.int32(UNK)):
            for slot in range(width if count == 0 else 0):
                state, cost = states[row, 2 * slot], states[row, 2 * slot + 1] * _STEP
                while state >= 0:
                    low, high = first_arc[state], first_arc[state + 1]
                    while low < high:
                        middle = (low + high) // 2
                        low, high = (middle + 1, high) if arc_word[middle] < word else (low, middle)
                    if low < first_arc[state + 1] and arc_word[low] == word:
                        target, total = arc_target[low], cost + arc_cost[low]
                        # A state from which one can only back off would keep equal futures apart.
                        while (
                            word != EOS
                            and backoff[target] >= 0
                            and first_arc[target] == first_arc[target + 1]
                        ):
                            target, total = backoff[target], total + backoff_cost[target]
                        reached[count], costs[count] = 0 if word == EOS else target, total
                        count += 1
                    state, cost = backoff[state], cost + backoff_cost[state]
        if count:
            scores[row] = -_keep_undominated(reached, costs, count, backoff, backoff_cost, states[row])


@inner
def _keep_undominated(
    reached: Ints, costs: Floats, count: int, backoff: Ints, backoff_cost: Floats, row: Ints
) -> float:
    """Fill `row`, cheapest first, with the states that no other reaches as cheaply. Gives the least cost."""
    for one in range(count):
        state, cost = reached[one], costs[one]
        while state >= 0:
            for other in range(count):
                if other != one and reached[other] == state and cost <= costs[other] + _STEP:
                    costs[other] = np.inf
            state, cost = backoff[state], cost + backoff_cost[state]
    least = 0.0
    for slot in range(len(row) // 2):
        best = 0
        for one in range(count):
            if costs[one] < costs[best]:
                best = one
        if slot == 0:
            least = costs[best]
        row[2 * slot], row[2 * slot + 1] = -1, 0
        if costs[best] - least < 1000:
            row[2 * slot], row[2 * slot + 1] = reached[best], int((costs[best] - least) / _STEP + 0.5)
        costs[best] = np.inf
    return least
