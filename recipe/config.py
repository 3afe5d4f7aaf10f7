"""Config files: where they are found, and the recipe's options. docs/recipe.md describes each."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.limits import MAX_ORDER
from lmtools.io.structured import read_toml

BUILT_IN = Path(__file__).parent / "conf"


@dataclass(frozen=True)
class TextOptions:
    order: int = 3
    vocab_size: int | None = None
    prune: list[int] = field(default_factory=list)
    lm: Path | None = None
    numbers: Literal["parts", "joined", "digits"] = "parts"

    def __post_init__(self) -> None:
        if not 2 <= self.order <= MAX_ORDER:
            raise InputError(f"text.order is {self.order}", remedy=f"Give an order from 2 to {MAX_ORDER}")


@dataclass(frozen=True)
class AugmentOptions:
    verbs: bool = True
    parses: list[Path] = field(default_factory=list)
    compounds: bool = True
    word_list: Path | None = None
    max_new_ngrams: int = 200_000
    max_new_words: int | None = None
    all_words: bool = True
    estimator: str = "tuned"


@dataclass(frozen=True)
class AcousticOptions:
    backend: str = "demo"
    model: str | None = None
    lexicon: Path | None = None
    symbols: Path | None = None
    dev: Path | None = None
    test: Path | None = None
    epochs: int = 16
    folds: int = 1

    def __post_init__(self) -> None:
        for name in ("epochs", "folds"):
            if (value := getattr(self, name)) < 1:
                raise InputError(f"the option acoustic.{name} is {value}", remedy="Give 1 or more")


@dataclass(frozen=True)
class DecodeOptions:
    search: Literal["beam", "k2"] = "beam"
    beam: float | None = None
    lattice_beam: float | None = None
    max_active: int | None = None
    lm_weight: float | None = None
    word_penalty: float | None = None
    acoustic_scale: float | None = None
    cmd: str = "run.pl"
    decoder_options: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RescoreOptions:
    papers: bool = True
    beam: float | None = None
    triggers: Path | None = None
    best: bool = False
    join_compounds: bool = False


@dataclass(frozen=True)
class ScoreOptions:
    lm_weights: list[float] | None = None
    word_penalties: list[float] | None = None


@dataclass(frozen=True)
class WhisperOptions:
    terms: Path | None = None
    term_bonus: float = 3.0
    lm: Path | None = None
    pilot: int = 150
    dev: int = 500

    def __post_init__(self) -> None:
        if self.dev < 1:
            raise InputError(f"the option whisper.dev is {self.dev}", remedy="Give 1 or more")
        for name in ("term_bonus", "pilot"):
            if not 0 <= (value := getattr(self, name)) < math.inf:
                raise InputError(f"the option whisper.{name} is {value}", remedy="Give 0 or more")


@dataclass(frozen=True)
class RecipeConfig:
    """`data` has `corpus`, the name of a module in local/, and that module's own options."""

    title: str = "The recipe"
    lang: str = "nl"
    data: dict[str, Any] = field(default_factory=dict)
    text: TextOptions = field(default_factory=TextOptions)
    augment: AugmentOptions = field(default_factory=AugmentOptions)
    acoustic: AcousticOptions = field(default_factory=AcousticOptions)
    decode: DecodeOptions = field(default_factory=DecodeOptions)
    rescore: RescoreOptions = field(default_factory=RescoreOptions)
    score: ScoreOptions = field(default_factory=ScoreOptions)
    whisper: WhisperOptions = field(default_factory=WhisperOptions)

    def __post_init__(self) -> None:
        if self.acoustic.backend == "lattices" and self.text.lm is None:
            raise InputError("the option text.lm is missing", remedy="Name the ARPA that made the lattices")

    @property
    def is_whisper(self) -> bool:
        return self.acoustic.backend == "whisper"

    def files(self) -> list[Path]:
        """Every path that the options name, those under [data] aside."""
        values = [
            value
            for part in (self.text, self.augment, self.acoustic, self.rescore, self.whisper)
            for value in vars(part).values()
        ]
        return [value for value in (*values, *self.augment.parses) if isinstance(value, Path)]


@dataclass(frozen=True)
class ExperimentConfig:
    """`experiment` is a name in experiments/__init__.py."""

    experiment: str
    options: dict[str, Any] = field(default_factory=dict)


def find_config(name: PathLike) -> Path:
    built_in = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
    if str(name) in built_in:
        return built_in[str(name)]
    if Path(name).is_file():
        return Path(name)
    remedy = f"Give the path of a TOML file, or one of: {', '.join(built_in)}"
    raise InputError(f"there is no config {quoted(str(name), 200)}", remedy=remedy)


def read_settings(path: Path, changes: Sequence[str] = ()) -> dict[str, Any]:
    """The file's settings, with changes such as `text.order=4`."""
    return changed_settings(read_toml(path), changes)


def changed_settings(settings: dict[str, Any], changes: Sequence[str]) -> dict[str, Any]:
    for change in changes:
        name, equals, value = change.partition("=")
        *sections, option = name.strip().split(".")
        table: Any = settings
        for section in sections:
            table = table.setdefault(section, {}) if isinstance(table, dict) else None
        if not equals or not isinstance(table, dict):
            raise InputError(f"cannot set {quoted(change)}", remedy="Write it like --set text.order=4")
        try:
            table[option] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            table[option] = value
    return settings
