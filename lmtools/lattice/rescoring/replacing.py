"""Replace the old language model's scores in lattices by a new model's."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, groupby
from pathlib import Path

from lmtools.io.errors import InputError, PathLike
from lmtools.io.progress import progress
from lmtools.io.structured import read_json
from lmtools.io.symbols import SymbolTable
from lmtools.io.tasks import SERIAL, Workers, map_in_threads
from lmtools.io.writing import atomic_files, check_replaceable, write_json, write_lines
from lmtools.lattice.edits.boosts import boosted
from lmtools.lattice.edits.labelled import Edit, LabelledLattice
from lmtools.lattice.edits.slots import Slot
from lmtools.lattice.formats.archives import read_jobs, word_table, write_lattices
from lmtools.lattice.formats.specifiers import Sources, Specifier, archives_of, as_list, beside_lattices
from lmtools.lattice.lattice import Lattice
from lmtools.lattice.rescoring.graph_lm import GraphLM, is_fst
from lmtools.lattice.rescoring.shards import Rescored, Shard, reported, shards_of
from lmtools.lattice.rescoring.unknown_words import SPELLED_WORDS, unknown_shares, with_shares
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.interface import LanguageModel, histories_held
from lmtools.ngram.loading import load_model
from lmtools.ngram.perplexity import has_words
from lmtools.text.language import load_language

#: Rescoring is exact for a lattice that needs no more arcs and final states than this.
MAX_EXACT_ARCS = 10_000
_MOST_THREADS = 4

#: Files of a decode directory that say what its transition-ids mean.
_CARRIED_OVER = ("frame_shift", "tokens.txt")
#: This file tells a later rescoring that the lattices' LM scores no longer come from a graph.
_RESCORED = "rescored"
#: And this one what part of `<unk>` each word had that the model lacked, so that it can be taken out again.
_SHARES = "unknown_shares.json.gz"


def rescore_lattices(
    lattices: Iterable[Lattice],
    words: SymbolTable,
    old_lm: LanguageModel,
    new_lm: LanguageModel,
    *,
    max_arcs: int = MAX_EXACT_ARCS,
    exact_old_lm: bool = False,
    edit: Edit = LabelledLattice.plain,
    classes: Mapping[str, Sequence[str]] | None = None,
    boosts: Mapping[str, float] | None = None,
) -> Iterator[Lattice]:
    """The lattices in their order, with what the graph added for `old_lm` replaced by `new_lm`'s costs.

    A lattice that would grow past `max_arcs` loses its least likely histories (docs/lattices.md).
    `exact_old_lm` is for lattices that got the old model's own scores, as rescored ones did.
    `edit` may add arcs to each lattice first, and words to `words`. `classes` gives the members of
    tokens of `new_lm` such as `$NAAM`, and `boosts` what to take off the cost of words.
    `lattices` is read lazily.
    """
    old_lm = old_lm if exact_old_lm else as_in_graph(old_lm)
    slots = [Slot(token, members, words, new_lm.vocabulary) for token, members in (classes or {}).items()]
    shards = shards_of(lattices, words, edit, slots)
    new_lm = with_shares(new_lm, unknown_shares(old_lm, new_lm))
    rescored = reported((shard.rescore(old_lm, new_lm, max_arcs) for shard in shards), words)
    return boosted(rescored, words, boosts or {})


def rescore_archives(
    sources: Sources,
    words_path: PathLike | None,
    old_lm_path: PathLike,
    new_lm_path: PathLike,
    output: PathLike,
    workers: Workers = SERIAL,
    *,
    max_arcs: int = MAX_EXACT_ARCS,
    exact_old_lm: bool = False,
    join_compounds: PathLike | None = None,
    word_list: Sequence[str] = (),
    classes: Mapping[str, Sequence[str]] | None = None,
    boosts: Mapping[str, float] | None = None,
) -> None:
    """`rescore_lattices` into a decode directory: a lat.N.gz for each archive, words.txt and num_jobs.

    The old model may be the graph's G.fst. `join_compounds` is a language, whose compounds then compete
    with their parts; those in `word_list` more readily. The output does not depend on `workers`.
    `sources` are as for `read_lattices`, `words_path` is their table if it is not beside them, and `output`
    is the directory. `old_lm_path` and `new_lm_path` are the models' files. `max_arcs`, `exact_old_lm`,
    `classes` and `boosts` are as for `rescore_lattices`.
    """
    sources = as_list(sources)
    jobs = archives_of(sources)
    _check_output(output, jobs)
    words = word_table(words_path, sources)
    exact_old_lm = exact_old_lm or beside_lattices(sources, _RESCORED) is not None
    task = _Task(
        old_lm_path,
        new_lm_path,
        words.path,
        max_arcs,
        exact_old_lm,
        beside_lattices(sources, _SHARES),
        beside_lattices(sources, SPELLED_WORDS),
    )
    job_of: dict[str, int] = {}

    def remembering_jobs() -> Iterator[Lattice]:
        for job, lattice in read_jobs(jobs, words):
            job_of[lattice.key] = job
            yield lattice

    try:
        edit = _joiner(join_compounds, word_list, words, task) if join_compounds else LabelledLattice.plain
        slots = [Slot(*each, words, _models(task)[1].vocabulary) for each in (classes or {}).items()]
        is_slow = Path(new_lm_path, "parts").is_dir() or histories_held(_models(task)[1]) is not None
        results = _mapped(task, shards_of(remembering_jobs(), words, edit, slots, is_slow), workers)
        rescored = boosted(reported(progress(results, "rescoring", unit="shard"), words), words, boosts or {})
        with atomic_files(output, ["lat.[0-9]*.gz", _SHARES, *_CARRIED_OVER], "rescoring") as folder:
            _write_jobs(folder, len(jobs), groupby(rescored, lambda lattice: job_of[lattice.key]))
            words.write(folder / "words.txt")
            if shares := unknown_shares(*_models(task)):
                write_json(folder / _SHARES, shares)
            carry_over(sources, folder)
    finally:
        _models.cache_clear()
        _composable.cache_clear()


def _mapped(task: "_Task", shards: Iterable[Shard], workers: Workers) -> Iterator[Rescored]:
    """A few threads beat as many processes, which each take seconds to start and to load the models."""
    if workers.scheduler or workers.jobs > _MOST_THREADS or not _models(task)[1].works_in_threads:
        return workers.map(task, shards)
    _composable(task)
    return map_in_threads(task, shards, workers.jobs)


def carry_over(sources: Sources, folder: Path, *more: str) -> None:
    """Copy what says how to read the lattices' frames, and the files `more`, from beside them."""
    for path in filter(None, (beside_lattices(sources, name) for name in (*_CARRIED_OVER, *more))):
        shutil.copyfile(path, folder / path.name)


def _joiner(language: PathLike, word_list: Sequence[str], words: SymbolTable, task: "_Task") -> Edit:
    from lmtools.lattice.edits.compound_arcs import compound_joiner

    loaded = load_language(language)
    if not has_words(_models(task)[1]):
        cause = "joining compounds needs a model that lists its words"
        raise InputError(cause, task.new_lm_path, remedy="Mix it with one, by `lmtools mix`")
    return compound_joiner(words, _models(task)[1], loaded, word_list)


def _write_jobs(folder: Path, count: int, jobs: Iterable[tuple[int, Iterable[Lattice]]]) -> None:
    """Kaldi's scripts want every job's archive, also an empty one."""
    for job, lattices in chain(((job, ()) for job in range(1, count + 1)), jobs):
        write_lattices(folder / f"lat.{job}.gz", lattices)
    write_lines(folder / "num_jobs", [str(count)])
    write_lines(folder / _RESCORED, ["These lattices have a language model's exact scores, not a graph's."])


def _check_output(output: PathLike, jobs: Sequence[Sequence[Specifier]]) -> None:
    check_replaceable(output, "rescoring", ["lat.[0-9]*.gz"])
    if os.fspath(output) == "-":
        raise InputError("the output is a folder, so it cannot be standard output", remedy="Name a folder")
    for file in (Path(file.place) for files in jobs for file in files):
        if file.match("lat.[0-9]*.gz") and file.resolve().parent == Path(output).resolve():
            raise InputError(
                "the input lattices in this folder would be lost", output, remedy="Name another folder"
            )


def as_in_graph(old_lm: LanguageModel) -> LanguageModel:
    """Only a back-off model shows the short cuts that a graph has; another is subtracted as it is."""
    return GraphLM.of(old_lm) if isinstance(old_lm, BackoffModel) else old_lm


@dataclass(frozen=True)
class _Task:
    """Names the models, which each process loads once a run."""

    old_lm_path: PathLike
    new_lm_path: PathLike
    words_path: PathLike | None
    max_arcs: int
    exact_old_lm: bool
    old_shares_path: Path | None
    spelled_path: Path | None
    run: str = field(default_factory=secrets.token_hex)

    def __call__(self, shard: Shard) -> Rescored:
        return shard.rescore(*_composable(self), self.max_arcs)


@lru_cache(maxsize=1)
def _composable(task: _Task) -> tuple[LanguageModel, LanguageModel]:
    old_lm, new_lm = _models(task)
    return old_lm, with_shares(new_lm, unknown_shares(old_lm, new_lm))


@lru_cache(maxsize=1)
def _models(task: _Task) -> tuple[LanguageModel, LanguageModel]:
    if not (Path(task.old_lm_path).is_file() and is_fst(task.old_lm_path)):
        shares = read_json(task.old_shares_path) if task.old_shares_path else {}
        old_lm = with_shares(load_model(task.old_lm_path), shares)
        if task.spelled_path and isinstance(old_lm, BackoffModel):
            old_lm = GraphLM.of(old_lm, read_json(task.spelled_path))
        return old_lm if task.exact_old_lm else as_in_graph(old_lm), load_model(task.new_lm_path)
    if task.words_path is None:
        raise InputError("a graph has ids in place of words", task.old_lm_path, remedy="Give its --words")
    return GraphLM.read(task.old_lm_path, SymbolTable.read(task.words_path)), load_model(task.new_lm_path)
