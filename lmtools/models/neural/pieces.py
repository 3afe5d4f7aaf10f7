"""Word pieces for our own neural model, and text as rows of them."""

import io
import tempfile
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lmtools.io.requirements import require_module
from lmtools.io.writing import write_lines
from lmtools.ngram.counting.spans import span_positions
from lmtools.text.corpus import Corpus
from lmtools.text.vocabulary import BOS, EOS, SPECIAL_WORDS, UNK

#: Pieces that stand for whole tokens, and what fills a row after its last sentence.
UNKNOWN_WORD, SENTENCE_END, PADDING = 0, 1, -100
_BYTES = 256
#: A rarer word is learnt better from its parts.
_FREQUENT = 8


class Pieces:
    """SentencePiece's BPE. A word's last piece is marked, and bytes stand in for unseen characters."""

    def __init__(self, serialised: bytes) -> None:
        self.serialised = serialised
        self._cutter = require_module("sentencepiece", "neural").SentencePieceProcessor(
            model_proto=serialised
        )

    @classmethod
    def learnt(cls, corpus: Corpus, merges: int, words: int = 0) -> "Pieces":
        """So many frequent `words` are pieces, also at the end of a longer one. Merging is far slower."""
        counts = list(zip(corpus.vocabulary, corpus.word_counts().tolist(), strict=True))[EOS + 1 :]
        frequent = sorted(counts, key=lambda pair: -pair[1])[:words]
        whole = [f"{word}▁" for word, count in frequent if count >= _FREQUENT and word.isalpha()]
        characters, model = set(chain.from_iterable(corpus.vocabulary)), io.BytesIO()
        with tempfile.TemporaryDirectory(prefix="lmtools-") as scratch:
            # The trainer fails on a text without words, such as one of `<unk>` alone.
            lines = ["a\t1", *(f"{word}\t{count}" for word, count in counts if count)]
            write_lines(Path(scratch, "counts"), lines)
            require_module("sentencepiece", "neural").SentencePieceTrainer.train(
                input=[str(Path(scratch, "counts"))], input_format="tsv", model_writer=model,
                vocab_size=merges + len(whole) + len(characters) + _BYTES + 4, hard_vocab_limit=False,
                byte_fallback=True, user_defined_symbols=whole, required_chars="▁", character_coverage=0.9999,
                model_type="bpe", treat_whitespace_as_suffix=True, normalization_rule_name="identity",
                split_by_unicode_script=False, split_by_number=False, max_sentencepiece_length=32,
                unk_id=UNKNOWN_WORD, eos_id=SENTENCE_END, bos_id=-1, num_threads=1, minloglevel=2,
            )  # fmt: skip
        return cls(model.getvalue())

    def __len__(self) -> int:
        return self._cutter.get_piece_size()

    def spell(self, words: list[str]) -> list[list[int]]:
        whole = {
            SPECIAL_WORDS[UNK]: [UNKNOWN_WORD],
            SPECIAL_WORDS[BOS]: [],
            SPECIAL_WORDS[EOS]: [SENTENCE_END],
        }
        # Within a word, the mark would end it.
        spelled = self._cutter.encode([word.replace("▁", "\ufffd") for word in words], num_threads=1)
        return [whole.get(word, pieces) for word, pieces in zip(words, spelled, strict=True)]


class Spelled:
    """A corpus that can be dealt into rows, anew for each epoch."""

    def __init__(self, corpus: Corpus, pieces: Pieces) -> None:
        spelled = pieces.spell(corpus.vocabulary.words)
        self._tokens, self._seen_once = corpus.tokens, corpus.word_counts() == 1
        self._seen_once[: EOS + 1] = False
        self._pieces = np.fromiter(chain.from_iterable(spelled), np.int32)
        self._lengths = np.array(list(map(len, spelled)), np.int32)
        self.piece_counts = np.bincount(self._pieces, corpus.word_counts().repeat(self._lengths), len(pieces))

    def rows(self, width: int, random: np.random.Generator, unknown: float) -> NDArray[np.int32]:
        """Whole sentences in random order, as many to a row as fit. A longer one is cut up.

        The share `unknown` of the words seen once becomes `<unk>`, so that a model learns that too.
        """
        hidden = self._seen_once & (random.random(len(self._seen_once)) < unknown)
        tokens = np.where(hidden[self._tokens], UNK, self._tokens)
        text = self._pieces[
            span_positions((np.cumsum(self._lengths) - self._lengths)[tokens], self._lengths[tokens])
        ]
        ends = np.flatnonzero(text == SENTENCE_END) + 1
        counts = -(np.diff(ends, prepend=0) // -width)
        begins = np.append(0, ends[:-1]).repeat(counts) + width * span_positions(0 * counts, counts)
        order = random.permutation(len(begins))
        begins, lengths = begins[order], np.diff(begins, append=len(text))[order]
        places = _packed(lengths, width)
        rows = np.full((places.max() // width + 1) * width, PADDING, np.int32)
        rows[span_positions(places, lengths)] = text[span_positions(begins, lengths)]
        return random.permutation(rows.reshape(-1, width))


def _packed(lengths: NDArray[np.int64], width: int) -> NDArray[np.int64]:
    """Where each stretch begins, in rows of `width` laid end to end: in the fullest row that has room."""
    with_room: list[list[int]] = [[] for _ in range(width + 1)]
    places, rows = [], 0
    for length in lengths.tolist():
        room = next((room for room in range(length, width) if with_room[room]), width)
        row, rows = (rows, rows + 1) if room == width else (with_room[room].pop(), rows)
        places.append((row + 1) * width - room)
        with_room[room - length].append(row)
    return np.array(places)
