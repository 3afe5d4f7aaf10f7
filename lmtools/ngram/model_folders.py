"""Models as folders: a model.json, the words, arrays that are memory-mapped, and a folder for each part."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.outputs.record import file_checksum
from lmtools.io.requirements import require_module
from lmtools.io.structured import read_json
from lmtools.io.verified import has_checksum
from lmtools.io.writing import atomic_directory, write_json
from lmtools.ngram.interface import LanguageModel, Stored
from lmtools.text.vocabulary import Vocabulary

FORMAT_VERSION = 1
DESCRIPTION = "model.json"

#: The class of each kind of model. It is imported when a folder asks for it.
KINDS = {
    "backoff": "lmtools.ngram.backoff.BackoffModel",
    "blend": "lmtools.models.blend.model.Blend",
    "tree": "lmtools.models.blend.model.TreeModel",
    "word-views": "lmtools.models.blend.contexts.WordViews",
    "classes": "lmtools.models.class_model.ClassModel",
    "cache": "lmtools.models.cache.CacheModel",
    "gated-mixture": "lmtools.models.best.gated.GatedMixture",
    "pattern": "lmtools.models.best.patterns.PatternModel",
    "function-content": "lmtools.models.function_content.FunctionContentModel",
    "regex-classes": "lmtools.models.regex.models.RegexClassModel",
    "regex-classes-unnormalised": "lmtools.models.regex.models.PublishedRegexModel",
    "huggingface": "lmtools.models.neural.causal.CausalModel",
    "recurrent": "lmtools.models.neural.recurrent.RecurrentModel",
    "kenlm": "lmtools.ngram.kenlm_model.KenlmModel",
    "maxent": "lmtools.models.maxent.model.MaxentModel",
    "mixture": "lmtools.ngram.interpolation.linear.Mixture",
}

_WORDS = "words.utf8"
_RESTORE = "Copy the whole folder again, or train the model again"


def save_model(model: LanguageModel, folder: PathLike) -> None:
    """The folder holds all that the model needs. A part that is used twice is stored once."""
    with atomic_directory(folder, "model") as root:
        _save(model, root, ".", {})


def load_folder(folder: PathLike) -> LanguageModel:
    if not (Path(folder) / DESCRIPTION).is_file():
        remedy = "Name an ARPA file, a KenLM binary, or a folder that lmtools wrote"
        if (Path(folder) / "config.json").is_file():
            remedy = f"For a Hugging Face language model, write hf:{folder}"
        raise InputError(f"this folder is not a model: it has no {DESCRIPTION}", folder, remedy=remedy)
    return _Loader(Path(folder)).load(".")


def _save(model: LanguageModel, root: Path, place: str, saved: dict[LanguageModel, str]) -> None:
    stored, folder = model.to_stored(), root / place
    folder.mkdir(parents=True, exist_ok=True)
    for part in stored.parts.values():
        if part not in saved:
            saved[part] = f"parts/{len(saved) + 1}"
            _save(part, root, saved[part], saved)
    (folder / _WORDS).write_bytes("\n".join(stored.vocabulary).encode())
    for name, array in stored.arrays.items():
        np.save(folder / f"{name}.npy", np.asarray(array, order="C"), allow_pickle=False)
    for name, path in stored.files.items():
        shutil.copyfile(path, folder / name)
    names = [_WORDS, *(f"{name}.npy" for name in stored.arrays), *stored.files]
    description = {
        "format_version": FORMAT_VERSION,
        "kind": _kind_of(model),
        "options": stored.options,
        "parts": {name: saved[part] for name, part in stored.parts.items()},
        "checksums": {name: file_checksum(folder / name) for name in names},
    }
    write_json(folder / DESCRIPTION, description)


def class_of(kind: str) -> Any:
    module, _, name = KINDS[kind].rpartition(".")
    return getattr(require_module(module, "neural"), name)


def _kind_of(model: LanguageModel) -> str:
    kinds = {name: kind for kind, name in KINDS.items()}
    return kinds[f"{type(model).__module__}.{type(model).__qualname__}"]


class _Loader:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._models: dict[str, LanguageModel | None] = {}
        self._vocabularies: dict[bytes, Vocabulary] = {}

    def load(self, place: str) -> LanguageModel:
        if place not in self._models:
            self._models[place] = None
            folder = self._root / place
            try:
                self._models[place] = self._build(folder, read_json(folder / DESCRIPTION))
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError, EOFError) as error:
                detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
                raise InputError(f"the model is damaged ({detail})", folder, remedy=_RESTORE) from error
        if (model := self._models[place]) is None:
            raise ValueError("it is a part of itself")
        return model

    def _build(self, folder: Path, description: dict[str, Any]) -> LanguageModel:
        version, kind = description["format_version"], description["kind"]
        if version > FORMAT_VERSION:
            cause = f"the model has format version {version}, and this lmtools reads up to {FORMAT_VERSION}"
            raise InputError(cause, folder, remedy="Upgrade lmtools")
        if kind not in KINDS:
            raise InputError(f"unknown kind of model {quoted(str(kind))}", folder, remedy="Upgrade lmtools")
        files = dict(self._verified(folder, description["checksums"]))
        vocabulary = self._vocabulary(files.pop(_WORDS))
        # Mapped copy-on-write, the arrays have the very type that the kernels were compiled for.
        arrays = {
            name.removesuffix(".npy"): np.asarray(np.load(files.pop(name), mmap_mode="c"))
            for name in list(files)
            if name.endswith(".npy")
        }
        parts = {name: self.load(_inside(place)) for name, place in description["parts"].items()}
        return class_of(kind).from_stored(Stored(vocabulary, description["options"], arrays, parts, files))

    def _verified(self, folder: Path, checksums: dict[str, int]) -> Iterator[tuple[str, Path]]:
        """Compiled code trusts the indices in an array, so no changed byte may reach it."""
        for name, checksum in checksums.items():
            path = folder / _inside(name)
            if not path.is_file():
                raise InputError("this file of the model is missing", path, remedy=_RESTORE)
            if not has_checksum(path, checksum):
                raise InputError("this file of the model is cut or damaged", path, remedy=_RESTORE)
            yield name, path

    def _vocabulary(self, path: Path) -> Vocabulary:
        """Parts with equal words share one object."""
        content = path.read_bytes()
        if content not in self._vocabularies:
            self._vocabularies[content] = Vocabulary(content.decode().split("\n"))
        return self._vocabularies[content]


def _inside(name: str) -> str:
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(f"{quoted(name)} lies outside its folder")
    return name
