"""Which phones each letter stands for, learned by expectation maximisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmtools.lexicon.lexicon import Pronunciation
from lmtools.text.kernels import compiled

#: Without this prior on a letter's number of phones, a few letters would take all phones of a word.
_LENGTH_PRIOR = np.array([0.3, 1.0, 0.05, 0.005])
_ITERATIONS = 6
_ENTRIES_TO_LEARN_FROM = 8000
_MAX_TABLE_CELLS = 1 << 24
#: Longer entries are no words, and their probabilities would underflow.
MAX_LETTERS = 80


@dataclass(frozen=True)
class Alignment:
    """`graphones[ids[i]]` is letter i with its phones, over the entries that could be aligned."""

    graphones: list[tuple[str, Pronunciation]]
    ids: NDArray[np.int64]
    lengths: NDArray[np.int64]


class _Numbered(NamedTuple):
    """All entries in a row, as `_numbered` and `_chunks` give them."""

    letters: NDArray[np.int64]
    letter_starts: NDArray[np.int64]
    chunks: NDArray[np.int64]
    phone_starts: NDArray[np.int64]


def align_entries(spellings: Sequence[Sequence[str]], pronunciations: Sequence[Pronunciation]) -> Alignment:
    """Give each letter none to three phones. A letter may be any symbol."""
    letter_names, letters, letter_starts = _numbered(spellings)
    phone_names, phones, phone_starts = _numbered(pronunciations)
    runs, chunks = _chunks(phones, phone_starts, phone_names, _MAX_TABLE_CELLS // max(len(letter_names), 1))
    prior = np.append(_LENGTH_PRIOR[[len(run) for run in runs]], 0.0)
    lengths = np.diff(letter_starts)
    usable = np.flatnonzero(
        (lengths <= MAX_LETTERS) & (np.diff(phone_starts) < lengths * len(_LENGTH_PRIOR)) & (lengths > 0)
    )
    sample = usable[:: 1 + len(usable) // _ENTRIES_TO_LEARN_FROM]
    data = _Numbered(letters, letter_starts, chunks, phone_starts)
    table = np.tile(prior, (len(letter_names), 1))
    for _ in range(_ITERATIONS):
        counts = np.full(table.shape, 1e-6)
        _count_chunks(sample, data, table, counts)
        table = prior * counts / counts.sum(axis=1, keepdims=True)
    chosen = np.full(len(letters), -1)
    _choose_chunks(usable, data, table, chosen)
    pairs, ids = _distinct((letters * len(runs) + chosen)[chosen >= 0])
    graphones = [(letter_names[pair // len(runs)], runs[pair % len(runs)]) for pair in pairs.tolist()]
    return Alignment(graphones, ids, lengths[usable[chosen[letter_starts[usable]] >= 0]])


def _numbered(sequences: Sequence[Sequence[str]]) -> tuple[list[str], NDArray[np.int64], NDArray[np.int64]]:
    """The distinct symbols, the ids of all sequences in a row, and where each sequence starts."""
    symbols = list(chain.from_iterable(sequences))
    names = sorted(set(symbols))
    number = {name: index for index, name in enumerate(names)}
    ids = np.fromiter(map(number.__getitem__, symbols), np.int64, len(symbols))
    return names, ids, np.cumsum([0, *map(len, sequences)])


def _distinct(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """As `np.unique` with the inverse. The keys are mostly few, and then no sorting is needed."""
    if keys.max(initial=0) > len(keys):
        return np.unique(keys, return_inverse=True)
    is_there = np.bincount(keys) > 0
    return np.flatnonzero(is_there), (np.cumsum(is_there) - 1)[keys]


def _chunks(
    phones: NDArray[np.int64], starts: NDArray[np.int64], names: list[str], limit: int
) -> tuple[list[Pronunciation], NDArray[np.int64]]:
    """The commonest runs of phones; and at [i, n] the run of the n phones before position i, or -1."""
    runs: list[Pronunciation] = [()]
    chunks = np.zeros((len(phones) + 1, len(_LENGTH_PRIOR)), np.int64)
    within = np.arange(len(phones)) - np.repeat(starts[:-1], np.diff(starts))
    for size in range(1, len(_LENGTH_PRIOR)):
        ends = np.flatnonzero((within >= size - 1) & (chunks[:-1, size - 1] >= 0))
        keys = chunks[ends, size - 1] * len(names) + phones[ends]
        found, inverse = _distinct(keys)
        counts = np.bincount(inverse)
        kept = np.argsort(-counts, kind="stable")[: max(limit - len(runs), 0)]
        numbers = np.full(len(found), -1)
        numbers[kept] = len(runs) + np.arange(len(kept))
        chunks[:, size] = -1
        chunks[ends + 1, size] = numbers[inverse]
        runs += [(*runs[key // len(names)], names[key % len(names)]) for key in found[kept].tolist()]
    return runs, chunks


@compiled
def _entry(data: _Numbered, entry: int) -> tuple[NDArray, NDArray]:
    letters = data.letters[data.letter_starts[entry] : data.letter_starts[entry + 1]]
    return letters, data.chunks[data.phone_starts[entry] : data.phone_starts[entry + 1] + 1]


@compiled
def _forward(letters: NDArray, chunks: NDArray, table: NDArray, best_only: bool) -> NDArray:
    """At [i, j] the weight of i letters with j phones. Chunk -1 finds the table's last column, of zeros."""
    weights = np.zeros((len(letters) + 1, len(chunks)))
    weights[0, 0] = 1.0
    for i in range(len(letters)):
        for j in range(len(chunks)):
            for size in range(min(j + 1, chunks.shape[1])):
                if weights[i, j - size] > 0:
                    step = weights[i, j - size] * table[letters[i], chunks[j, size]]
                    weights[i + 1, j] = (
                        max(weights[i + 1, j], step) if best_only else weights[i + 1, j] + step
                    )
    return weights


@compiled
def _count_chunks(entries: NDArray, data: _Numbered, table: NDArray, counts: NDArray) -> None:
    for entry in entries:
        letters, chunks = _entry(data, entry)
        before = _forward(letters, chunks, table, np.bool_(False))
        if before[-1, -1] < 1e-280:
            continue
        after = np.zeros(before.shape)
        after[-1, -1] = 1 / before[-1, -1]
        for i in range(len(letters) - 1, -1, -1):
            for j in range(len(chunks)):
                for size in range(min(j + 1, chunks.shape[1])):
                    if after[i + 1, j] > 0 and before[i, j - size] > 0:
                        step = after[i + 1, j] * table[letters[i], chunks[j, size]]
                        after[i, j - size] += step
                        counts[letters[i], chunks[j, size]] += before[i, j - size] * step


@compiled
def _choose_chunks(entries: NDArray, data: _Numbered, table: NDArray, chosen: NDArray) -> None:
    for entry in entries:
        letters, chunks = _entry(data, entry)
        weights = _forward(letters, chunks, table, np.bool_(True))
        if weights[-1, -1] < 1e-280:
            continue
        j = len(chunks) - 1
        for i in range(len(letters) - 1, -1, -1):
            # The shortest chunk wins a tie, so that of a doubled letter the first is always the spoken one.
            size = 0
            while weights[i, j - size] * table[letters[i], chunks[j, size]] < weights[i + 1, j] * (1 - 1e-9):
                size += 1
            chosen[data.letter_starts[entry] + i] = chunks[j, size]
            j -= size
