"""N-best lists as recognisers write them: JSON lines, ESPnet's folders and NeMo's TSV."""

import csv
import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.keyed import read_keyed
from lmtools.io.reading import read_lines, split_words
from lmtools.io.structured import parse_json
from lmtools.io.tables import with_decimal_point

logger = logging.getLogger(__name__)

_JSON_FORM = 'Write a line an utterance: {"id": "u1", "hypotheses": [{"text": "de kat", "score": -3.2}]}'


class Hypothesis(NamedTuple):
    """A higher score is better."""

    text: str
    score: float | None = None


Lists = dict[str, list[Hypothesis]]


def read_lists(path: PathLike, keys: Sequence[str] | None = None) -> Lists:
    """The format is told by the content. NeMo's names no utterances: `keys` does, or they are numbered.

    `path` is a file of JSON or NeMo's lists, or an ESPnet folder.
    """
    if Path(path).is_dir():
        return _espnet(Path(path))
    lines = list(read_lines(path))
    if not lines:
        raise InputError("there are no n-best lists", path, remedy=_JSON_FORM)
    if re.match(r'\s*(\[\s*)?(\{\s*("|$)|$)', lines[0][1]):
        return _json(lines, path)
    return _nemo(lines, path, keys)


def read_manifest_keys(path: PathLike) -> list[str]:
    """The names of the audio files in a NeMo manifest, numbered if they repeat."""
    names = []
    for line, entry in _json_values(list(read_lines(path)), path):
        if not isinstance(entry, dict) or not isinstance(entry.get("audio_filepath"), str):
            raise InputError("expected an audio_filepath", path, line, "Give the manifest that NeMo decoded")
        names.append("_".join(split_words(PurePath(entry["audio_filepath"]).stem)))
    return names if len(set(names)) == len(names) else [f"{name}-{at}" for at, name in enumerate(names, 1)]


def _json(lines: Sequence[tuple[int, str]], path: PathLike) -> Lists:
    lists: Lists = {}
    for line, entry in _json_values(lines, path):
        if not isinstance(entry, dict) or not isinstance(entry.get("hypotheses"), list):
            raise InputError('expected an object with a list of "hypotheses"', path, line, _JSON_FORM)
        key = entry.get("id")
        if type(key) not in (str, int) or split_words(str(key)) != [str(key)]:
            raise InputError('expected an "id" without spaces', path, line, _JSON_FORM)
        if str(key) in lists:
            cause = f"the utterance {quoted(str(key))} stands twice"
            raise InputError(cause, path, line, "Put all its hypotheses in one list")
        lists[str(key)] = [_hypothesis(each, path, line) for each in entry["hypotheses"]]
    if not lists:
        raise InputError("there are no n-best lists", path, remedy=_JSON_FORM)
    return lists


def _json_values(lines: Sequence[tuple[int, str]], path: PathLike) -> Iterator[tuple[int | None, Any]]:
    """A value a line, or those of one array."""
    if lines and lines[0][1].lstrip().startswith("["):
        yield from ((None, entry) for entry in parse_json("\n".join(text for _, text in lines), path))
        return
    for line, text in lines:
        try:
            yield line, parse_json(text, path)
        except InputError as error:
            raise InputError(error.cause, path, line, "Write each utterance's object on one line") from None


def _hypothesis(entry: Any, path: PathLike, line: int | None) -> Hypothesis:
    text, score = (entry.get("text"), entry.get("score")) if isinstance(entry, dict) else (entry, None)
    if not isinstance(text, str) or re.search("[\ud800-\udfff]", text):
        raise InputError('a hypothesis has no "text"', path, line, _JSON_FORM)
    return Hypothesis(text, None if score is None else _score(str(score), path, line))


def _score(text: str, path: PathLike, line: int | None) -> float:
    """ESPnet and NeMo print tensors, as `tensor(-3.2, device='cuda:0')`."""
    tensor = re.match(r"\s*tensor\(\[?([^,)\]]*)", text)
    try:
        score = float(tensor[1] if tensor else with_decimal_point(text.replace("\u2212", "-")))
    except ValueError:
        score = math.nan
    if not score < math.inf:
        raise InputError(f"the score {quoted(text)} is no number", path, line, "Give a log-probability")
    return score


def _espnet(folder: Path) -> Lists:
    """A decode directory, one job's, or one that holds them."""
    ranked = sorted(
        (int(match[1]), path)
        for path in folder.rglob("*best_recog")
        if (match := re.fullmatch(r"([0-9]+)best_recog", path.name))
    )
    if not ranked:
        raise InputError("it has no 1best_recog folder", folder, remedy="Give ESPnet's decode directory")
    found: dict[str, dict[int, Hypothesis]] = {}
    for rank, path in ranked:
        scores = read_keyed(path / "score") if (path / "score").is_file() else {}
        for key, words in read_keyed(path / "text").items():
            if rank in found.setdefault(key, {}):
                raise InputError(f"{quoted(key)} was decoded twice", path, remedy="Give one decode directory")
            score = _score(" ".join(scores[key]), path / "score", None) if key in scores else None
            found[key][rank] = Hypothesis(" ".join(words), score)
    return {key: list(by_rank.values()) for key, by_rank in sorted(found.items())}


def _nemo(lines: Sequence[tuple[int, str]], path: PathLike, keys: Sequence[str] | None) -> Lists:
    """A line `text TAB score` a hypothesis, best first, and equally many for each utterance."""
    found = []
    for line, content in lines:
        # A spreadsheet may add empty cells, or quote them all.
        content = content.rstrip("\t ")
        cells = next(csv.reader([content], delimiter="\t")) if content.endswith('"') else content.split("\t")
        if len(cells) != 2:
            raise InputError("this is neither JSON nor `text TAB score`", path, line, _JSON_FORM)
        text, score = cells
        found.append(Hypothesis(text, _score(score, path, line)))
    scores = np.array([each.score for each in found])
    # A score can rise only where a list begins.
    size = math.gcd(len(found), *(np.flatnonzero(scores[1:] > scores[:-1]) + 1).tolist())
    if keys is None:
        keys = [str(number + 1) for number in range(len(found) // size)]
        message = "%s names no utterances, so its %d lists of %d are numbered. --manifest would name them"
        logger.warning(message, path, len(keys), size)
    if len(found) % len(keys):
        cause = f"its {len(found)} hypotheses are not equally many for each of {len(keys)} utterances"
        raise InputError(cause, path, remedy="Give the manifest, or the references, of this set")
    size = len(found) // len(keys)
    return {key: found[at * size : (at + 1) * size] for at, key in enumerate(keys)}
