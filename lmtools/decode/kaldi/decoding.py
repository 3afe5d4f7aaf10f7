"""The first pass with a Kaldi model, by Kaldi's own programs."""

import logging
import re
import shutil
import wave
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lmtools.decode.audio import load_audio, read_test_set
from lmtools.decode.kaldi.features import find_features
from lmtools.decode.kaldi.passes import Search, job_commands, lattice_scale
from lmtools.graph.kaldi.mkgraph import count_pdfs
from lmtools.graph.kaldi.model import KaldiModel, find_kaldi_model, first_file
from lmtools.graph.kaldi.programs import (
    Workspace,
    is_safe_path,
    kaldi_workspace,
    programs_in,
    require_kaldi_programs,
)
from lmtools.graph.lookahead.openfst import opened_fst
from lmtools.io.data_dir import Utterance
from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.progress import progress
from lmtools.io.reading import read_text
from lmtools.io.symbols import SymbolTable
from lmtools.io.writing import atomic_files, write_lines

logger = logging.getLogger(__name__)

#: Shorter audio has no frames, and Kaldi would drop the utterance.
_MIN_SECONDS = 0.1
_LOOK_AHEAD_FILES = ("HCLr.fst", "Gr.fst", "disambig_tid.int")


def decode_kaldi(
    model_folder: PathLike,
    graph_folder: PathLike,
    test_set: PathLike,
    output: PathLike,
    cmd: str = "run.pl",
    jobs: int = 1,
    beam: float | None = None,
    lattice_beam: float | None = None,
    max_active: int | None = None,
    acoustic_scale: float | None = None,
    *,
    lm_weight: float | None = None,
    decoder_options: Sequence[str] = (),
) -> None:
    """Write lat.N.gz, num_jobs, words.txt, frame_shift and log/ in `output`.

    The graph is HCLG.fst, or HCLr.fst and Gr.fst. `cmd` is Kaldi's `$cmd`, such as
    "queue.pl --mem 4G". There is at most one job a speaker. `lm_weight` is the weight of the lattice
    commands, and `acoustic_scale` Kaldi's way to say the same. `decoder_options` are more options for
    Kaldi's decoder, such as "extra-left-context=50".
    """
    model, graph = find_kaldi_model(model_folder), Path(graph_folder)
    if lm_weight is not None and acoustic_scale is not None:
        raise InputError("an LM weight and an acoustic scale say the same", remedy="Give one of the two")
    scale = acoustic_scale if lm_weight is None else lattice_scale(model) / lm_weight
    search = Search(beam, lattice_beam, max_active, scale, _named_values(decoder_options))
    features, words = find_features(model), graph_words(graph)
    utterances = read_test_set(test_set)
    if model.is_vosk:
        # Vosk forgets the speaker at each final result.
        utterances = [replace(utterance, speaker=utterance.id) for utterance in utterances]
    with atomic_files(output, ["lat.*.gz"], "first pass") as folder, kaldi_workspace(folder) as workspace:
        if (queue := workspace.queue_command(cmd)) and not is_safe_path(folder):
            remedy = "Name one with only letters, digits and . _ - +"
            raise InputError("Kaldi cannot run cluster jobs in a folder with this name", output, None, remedy)
        workspace.link("model", model.folder)
        workspace.link("graph", graph)
        commands = job_commands(model, features, search, workspace)
        require_kaldi_programs(*programs_in(commands))
        _check_fit(model, graph, workspace)
        jobs = write_jobs(utterances, features.sample_rate(), jobs, workspace)
        logger.info("decoding %s utterances, %d at a time", f"{len(utterances):,}", jobs)
        workspace.run_jobs("decode", ["cat search.conf", *commands], jobs, queue)
        _collect(workspace.folder, jobs, len(utterances), folder)
        words.write(folder / "words.txt")
        write_lines(folder / "frame_shift", [str(model.frame_shift(features.config))])


def is_kaldi_graph(folder: PathLike) -> bool:
    return first_file(Path(folder, name) for name in ("HCLG.fst", "HCLr.fst")) is not None


def graph_words(graph: Path) -> SymbolTable:
    """As in Vosk, the words inside the graph go before those of words.txt."""
    is_whole = (graph / "HCLG.fst").is_file() or not (graph / "HCLr.fst").is_file()
    for name in ("HCLG.fst",) if is_whole else _LOOK_AHEAD_FILES:
        if not (graph / name).is_file():
            raise InputError(f"there is no {name} in it", graph, remedy="Run `lmtools graph kaldi`")
    with opened_fst(graph / ("HCLG.fst" if is_whole else "Gr.fst")) as file:
        if words := file.header.words:
            return words
    if not (graph / "words.txt").is_file():
        raise InputError("there is no words.txt in it", graph, remedy="Run `lmtools graph kaldi`")
    return SymbolTable.read(graph / "words.txt")


def _named_values(options: Sequence[str]) -> Mapping[str, str]:
    named = {}
    for option in (word for each in options for word in each.split()):
        name, has_value, value = option.removeprefix("--").partition("=")
        if not has_value:
            remedy = "Write it like extra-left-context=50"
            raise InputError(f"the decoder option {quoted(option)} has no value", remedy=remedy)
        named[name.replace("_", "-")] = value
    return named


def _check_fit(model: KaldiModel, graph: Path, workspace: Workspace) -> None:
    """Another model's graph would give nonsense without an error."""
    misfit = InputError("this graph was made for another model", graph, remedy="Build it with this --model")
    if (graph / "phones.txt").is_file() and (table := first_file([model.folder / "phones.txt"])):
        ours, theirs = (
            {phone: number for phone, number in SymbolTable.read(path).ids.items() if phone[0] != "#"}
            for path in (table, graph / "phones.txt")
        )
        if ours != theirs:
            raise misfit
    if (graph / "num_pdfs").is_file() and read_text(graph / "num_pdfs").strip() != count_pdfs(workspace):
        raise misfit


def write_jobs(
    utterances: Sequence[Utterance],
    rate: int,
    jobs: int,
    workspace: Workspace,
    load: Callable[[Utterance, int], NDArray[np.float32]] = load_audio,
) -> int:
    """Write each utterance as a WAV file, and share whole speakers among the folders 1, 2...

    Gives the number of these. Speakers are renamed, since their names may be anything.
    """
    (workspace.folder / "wav").mkdir()
    ordered = sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    lengths = []
    for number, utterance in enumerate(progress(ordered, "audio", len(ordered), "utt")):
        samples = np.clip(np.round(load(utterance, rate) * 32768), -32768, 32767).astype("<i2")
        with wave.open(str(workspace.folder / f"wav/{number}.wav"), "wb") as sound:
            sound.setparams((1, 2, rate, 0, "NONE", ""))
            sound.writeframes(samples.tobytes().ljust(2 * round(_MIN_SECONDS * rate), b"\0"))
        lengths.append(len(samples) + 1)
    speakers = [list(run) for _, run in groupby(range(len(ordered)), lambda at: ordered[at].speaker)]
    shares = _shares([sum(lengths[at] for at in speaker) for speaker in speakers], jobs)
    for job, share in enumerate(shares, 1):
        members = [(f"speaker{number:09}", speakers[number]) for number in share]
        folder = workspace.folder / str(job)
        write_lines(
            folder / "wav.scp", (f"{ordered[at].id} wav/{at}.wav" for _, own in members for at in own)
        )
        write_lines(folder / "utt2spk", (f"{ordered[at].id} {name}" for name, own in members for at in own))
        write_lines(
            folder / "spk2utt", (" ".join([name, *(ordered[at].id for at in own)]) for name, own in members)
        )
    return len(shares)


def _shares(sizes: Sequence[int], jobs: int) -> list[range]:
    """Consecutive runs of about equal size, none of them empty."""
    jobs, middles, cuts = min(jobs, len(sizes)), np.cumsum(sizes) - np.divide(sizes, 2), [0]
    for job in range(1, jobs):
        even = int(np.searchsorted(middles, sum(sizes) * job / jobs))
        cuts.append(min(max(even, cuts[-1] + 1), len(sizes) - jobs + job))
    return list(map(range, cuts, [*cuts[1:], len(sizes)]))


def _collect(workspace: Path, jobs: int, utterances: int, output: Path) -> None:
    (output / "log").mkdir()
    failed = 0
    for job in range(1, jobs + 1):
        shutil.move(workspace / f"{job}/lat.gz", output / f"lat.{job}.gz")
        log = Path(shutil.move(workspace / f"log/decode.{job}.log", output / "log"))
        failed += max(
            map(int, re.findall(rb"Done \d+ utterances, failed for (\d+)", log.read_bytes())), default=0
        )
    write_lines(output / "num_jobs", [str(jobs)])
    if failed:
        logger.warning("%d of %d utterances got no lattice; log/ says why", failed, utterances)
