"""Pronunciation lexicons, as Kaldi, CMUdict, Sphinx and MFA write them."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.tables import Row, collector_paused
from lmtools.io.writing import write_lines
from lmtools.lexicon.dialects import DECIMAL, LAYOUT, lexicon_rows, without_variant_number

Pronunciation = tuple[str, ...]

MAX_PHONES = 1000
#: Words that mean something else in a graph's symbol table.
RESERVED_WORDS = frozenset({"<eps>", "#0", "<s>", "</s>"})

_RESERVED_PHONE = re.compile(r"<eps>|#\d+")

logger = logging.getLogger(__name__)


@dataclass
class Lexicon:
    """Words in file order. A pronunciation that `probabilities` lacks has probability 1.

    `path` is where it came from, for messages.
    `pronunciations` has each word's variants, as tuples of phones.
    """

    pronunciations: dict[str, list[Pronunciation]] = field(default_factory=dict)
    probabilities: dict[tuple[str, Pronunciation], float] = field(default_factory=dict)
    path: PathLike | None = field(default=None, compare=False)

    def entries(self) -> Iterator[tuple[str, Pronunciation]]:
        return ((word, phones) for word, variants in self.pronunciations.items() for phones in variants)

    def probability(self, word: str, phones: Pronunciation) -> float:
        return self.probabilities.get((word, phones), 1.0)

    def phones(self) -> set[str]:
        return set(chain.from_iterable(chain.from_iterable(self.pronunciations.values())))

    def extended(self, added: Mapping[str, Sequence[Pronunciation]]) -> "Lexicon":
        """A lexicon with these pronunciations after ours, which stay as they are."""
        merged = {
            word: list(dict.fromkeys([*self.pronunciations.get(word, ()), *added[word]])) for word in added
        }
        return Lexicon(self.pronunciations | merged, dict(self.probabilities), self.path)

    def __len__(self) -> int:
        return len(self.pronunciations)

    def __contains__(self, word: object) -> bool:
        return word in self.pronunciations


@collector_paused()
def read_lexicon(path: PathLike) -> Lexicon:
    """Read `word phone...` or `word probability phone...` lines. A line that stands twice counts once.

    `path` may also be a Kaldi dict directory, or the align_lexicon.txt of a lang or graph directory.
    """
    path = _lexicon_file(path)
    lines = lexicon_rows(path)
    _refuse_other_kinds(lines, path)
    lexicon = Lexicon(path=path)
    # One string a phone saves most of a large lexicon's memory, and each is checked once.
    known_phones: dict[str, str] = {}
    impossible = []
    for line, (word, *symbols) in lines:
        word = without_variant_number(word)
        has_number = symbols and symbols[0] not in known_phones and DECIMAL.fullmatch(symbols[0])
        probability = _probability(symbols.pop(0), path, line) if has_number else None
        if word in RESERVED_WORDS or not 0 < len(symbols) <= MAX_PHONES:
            _check_entry(word, symbols, path, line)
            continue
        if probability == 0:
            impossible.append((line, word))
            continue
        try:
            phones = tuple([known_phones[symbol] for symbol in symbols])
        except KeyError:
            phones = tuple(known_phones.setdefault(s, _checked_phone(s, path, line)) for s in symbols)
        variants = lexicon.pronunciations.setdefault(word, [])
        if phones not in variants:
            variants.append(phones)
            if probability is not None:
                lexicon.probabilities[word, phones] = probability
    if impossible:
        message = "%s:%d: %d pronunciations have probability 0 and are left out, such as one of %s"
        logger.warning(message, path, impossible[0][0], len(impossible), quoted(impossible[0][1]))
    if not lexicon:
        raise InputError("the lexicon is empty", path, remedy=LAYOUT)
    _warn_of_words_as_phones(lexicon, known_phones.keys(), lines)
    return lexicon


def write_lexicon(lexicon: Lexicon, path: PathLike, *, probabilities: bool | None = None) -> None:
    """Write a line a pronunciation; by default with probabilities if the lexicon has any.

    `probabilities` overrides that, and `path` is the file for `lexicon`.
    """
    if bool(lexicon.probabilities) if probabilities is None else probabilities:
        lines = (f"{w} {lexicon.probability(w, p)!r} {' '.join(p)}" for w, p in lexicon.entries())
    else:
        lines = (f"{word} {' '.join(phones)}" for word, phones in lexicon.entries())
    write_lines(path, lines)


def _lexicon_file(path: PathLike) -> PathLike:
    """As in Kaldi, lexiconp.txt wins in a folder that has both."""
    names = ("lexiconp.txt", "lexicon.txt", "phones/align_lexicon.txt")
    return next((Path(path, name) for name in names if Path(path, name).is_file()), path)


def _refuse_other_kinds(lines: list[Row], path: PathLike) -> None:
    kind = None
    if len(lines) > 1 and all(len(fields) == 1 for _, fields in lines):
        kind = "a word list"
    elif len(lines) > 1 and all(
        len(fields) == 2 and fields[1].removesuffix(".0").isdigit() for _, fields in lines
    ):
        kind = "a symbol table or a list of counts"
    elif _are_sentences([fields for _, fields in lines[:: 1 + len(lines) // 2000]]):
        kind = "running text"
    if kind:
        raise InputError(f"this is {kind}, not a lexicon", path, remedy=LAYOUT)


def _are_sentences(lines: list[list[str]]) -> bool:
    """Whether what should be phones are mostly words.

    Word pieces spell their word, and syllables belong to scripts without case, so neither counts.
    """
    words = [
        symbol
        for first, *rest in lines
        if first.lower() != first.upper() and first[0].isalnum() and "".join(rest).lower() != first.lower()
        for symbol in rest
        if len(symbol) > 2 and symbol.isalpha() and not symbol.isupper()
    ]
    return len(lines) > 1 and len(words) > 0.4 * sum(len(fields) - 1 for fields in lines)


def _check_entry(word: str, phones: list[str], path: PathLike, line: int) -> None:
    """MFA's `<eps> sil` and Sphinx's `<s> SIL` pass, as a graph has its own silence."""
    if word in RESERVED_WORDS - {"#0"} and phones in (["sil"], ["SIL"]):
        return
    if word in RESERVED_WORDS:
        cause = f"{quoted(word)} is reserved in decoding graphs and cannot be a word"
        raise InputError(cause, path, line, "Remove the line, or spell the word otherwise")
    if not phones:
        raise InputError(f"the word {quoted(word)} has no pronunciation", path, line, LAYOUT)
    raise InputError(f"the pronunciation is longer than the limit of {MAX_PHONES} phones", path, line, LAYOUT)


def _warn_of_words_as_phones(lexicon: Lexicon, phones: Collection[str], lines: list[Row]) -> None:
    """An entry such as `new york n u j O r k`, a remark, or phones without spaces between them."""
    long = {phone for phone in phones if len(phone) > 3 and phone.isalpha() and not phone.isupper()}
    if len(lexicon) >= 20 and 2 * len(phones) > len(lines) and all(len(p) == 1 for _, p in lexicon.entries()):
        logger.warning("%s: every word has one phone; put spaces between the phones", lexicon.path)
    elif long:
        found = [
            (line, fields) for line, fields in lines if fields[0].isalnum() and long.intersection(fields[1:])
        ]
        if found and (10 * len(found) <= len(lines) or len(found) == 1 < len(lines) - 1):
            line, fields = found[0]
            message = "%s:%d: %s is read as a phone of %s; join a word of several parts with _"
            logger.warning(
                message, lexicon.path, line, quoted(min(long.intersection(fields[1:]))), quoted(fields[0])
            )


def _probability(text: str, path: PathLike, line: int) -> float:
    if not 0 <= (probability := float(text.replace(",", "."))) <= 1:
        cause = f"expected a probability from 0 to 1, found {quoted(text)}"
        raise InputError(cause, path, line, "Write the line as: word, probability, phones")
    return probability


def _checked_phone(phone: str, path: PathLike, line: int) -> str:
    if _RESERVED_PHONE.fullmatch(phone):
        cause = f"{quoted(phone)} is reserved in decoding graphs and cannot be a phone"
        raise InputError(cause, path, line, "Give the lexicon without disambiguation symbols")
    if DECIMAL.fullmatch(phone):
        remedy = "Give at most one probability, between the word and its phones"
        raise InputError(f"the number {phone} stands where a phone should", path, line, remedy)
    return phone
