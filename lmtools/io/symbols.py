"""Symbol tables: Kaldi's words.txt and phones.txt, icefall's tokens.txt."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.limits import MAX_WORD_BYTES
from lmtools.io.reading import read_fields, read_text
from lmtools.io.writing import atomic_text

MAX_SYMBOL_ID = 100_000_000
_PLAIN_TABLE = re.compile(rf"(?:\S{{1,{MAX_WORD_BYTES // 4}}}+ [0-9]{{1,8}}+\n)++")


class SymbolTable:
    """Symbols and their ids, which may have gaps. `path` is where it came from, for messages.

    `ids` maps each symbol to its id.
    """

    def __init__(self, ids: Mapping[str, int], path: PathLike | None = None) -> None:
        self.ids = dict(ids)
        self.symbols = dict(zip(self.ids.values(), self.ids, strict=True))
        self.id_limit = max(self.symbols, default=-1) + 1
        self.path = path

    @classmethod
    def numbering(cls, symbols: Iterable[str]) -> "SymbolTable":
        return cls({symbol: number for number, symbol in enumerate(symbols)})

    @classmethod
    def read(cls, path: PathLike) -> "SymbolTable":
        if Path(path).is_file() and _PLAIN_TABLE.fullmatch(text := read_text(path)):
            fields = text.split()
            table = cls(dict(zip(fields[::2], map(int, fields[1::2]), strict=True)), path)
            if 2 * len(table.symbols) == len(fields):
                return table
        return cls._read_by_line(path)

    @classmethod
    def _read_by_line(cls, path: PathLike) -> "SymbolTable":
        """Slower, but it takes any spacing and can name a fault's line."""
        ids: dict[str, int] = {}
        taken: set[int] = set()
        for line, fields in read_fields(path):
            if len(fields) != 2 or not (fields[1].isascii() and fields[1].isdigit()):
                cause = f"expected a symbol and its id, found {quoted(' '.join(fields))}"
                raise InputError(cause, path, line, "Give a table such as Kaldi's words.txt")
            symbol, number = fields[0], int(fields[1])
            if number > MAX_SYMBOL_ID:
                cause = f"id {number} is past the limit of {MAX_SYMBOL_ID:,}"
                raise InputError(cause, path, line, "Number the symbols from 0")
            if symbol in ids or number in taken:
                repeated = quoted(symbol) if symbol in ids else f"id {number}"
                raise InputError(f"{repeated} stands twice", path, line, "Keep one of the two lines")
            ids[symbol] = number
            taken.add(number)
        if not ids:
            raise InputError(
                "the symbol table is empty", path, remedy="Give a table such as Kaldi's words.txt"
            )
        return cls(ids, path)

    def add(self, symbol: str) -> int:
        """The symbol's id. A new one goes after the highest, so that old lattices stay valid."""
        if symbol not in self.ids:
            self.ids[symbol] = self.id_limit
            self.symbols[self.id_limit] = symbol
            self.id_limit += 1
        return self.ids[symbol]

    def write(self, path: PathLike) -> None:
        with atomic_text(path) as stream:
            stream.write("".join([f"{self.symbols[number]} {number}\n" for number in sorted(self.symbols)]))

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, symbol: str) -> bool:
        return symbol in self.ids
