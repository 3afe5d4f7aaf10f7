"""What `adapt` reads, and which graph it builds, for each kind of acoustic model."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lmtools.graph.kaldi.lang import word_symbols
from lmtools.graph.kaldi.model import KaldiModel, find_kaldi_model, is_kaldi_model
from lmtools.io.errors import InputError, PathLike
from lmtools.io.symbols import SymbolTable
from lmtools.io.writing import check_replaceable
from lmtools.lexicon.lexicon import Lexicon, read_lexicon
from lmtools.ngram.arpa.files import read_arpa
from lmtools.ngram.backoff import BackoffModel
from lmtools.text.language import Language

logger = logging.getLogger(__name__)

#: Fills the output folder, which has lm.arpa already, for the extended model and lexicon.
Finisher = Callable[[BackoffModel, Lexicon, Path], None]


@dataclass(frozen=True)
class System:
    """A recogniser before `adapt`. `source` names its language model in messages."""

    model: BackoffModel
    lexicon: Lexicon
    source: PathLike
    finish: Finisher


def read_system(
    lm: PathLike | None,
    lexicon_path: PathLike | None,
    acoustic_model: PathLike | None,
    language: Language,
    output: Path,
    symbols: SymbolTable | None,
    lookahead: bool,
) -> System:
    """Whatever would stop the graph's build is refused here, before the long work."""
    kaldi = find_kaldi_model(acoustic_model) if acoustic_model and is_kaldi_model(acoustic_model) else None
    if lookahead and not kaldi:
        raise InputError("a look-ahead graph is for a Kaldi model", remedy="Name one with --model")
    lexicon = read_lexicon(lexicon_path) if lexicon_path else None
    if kaldi and kaldi.is_vosk:
        if output.resolve().is_relative_to(kaldi.root):
            raise InputError("this is the model's own folder, or in it", output, remedy="Name a new folder")
        is_small = kaldi.find("HCLr.fst") and not kaldi.find("HCLG.fst")
        if not (lm and lexicon and kaldi.find("tree")) or ((lookahead or is_small) and not symbols):
            return _vosk_system(kaldi, lm, lexicon, output, symbols)
    if lm is None or lexicon is None:
        if acoustic_model and not kaldi and Path(acoustic_model).is_dir():
            cause = "there is no am/final.mdl in it, and any model but Vosk's needs --lm and --lexicon"
            raise InputError(
                cause, acoustic_model, remedy="Give those, or the folder that has am/ and graph/"
            )
        cause = (
            f"{'--lexicon' if lm else '--lm'} is missing, and only a Vosk model's graph can stand in for it"
        )
        raise InputError(cause, remedy="Give --lm and --lexicon, or --model with a Vosk model's folder")
    build: Finisher = partial(_warn_of_old_graph, output / "graph")
    if acoustic_model:
        # A graph that came with the model is not ours to replace.
        check_replaceable(output / "graph", "graph")
        build = (
            _kaldi_builder(kaldi, lexicon, symbols, lookahead)
            if kaldi
            else _ctc_builder(acoustic_model, language)
        )

    def finish(model: BackoffModel, extended: Lexicon, folder: Path) -> None:
        word_symbols(extended, symbols).write(folder / "words.txt")
        build(model, extended, folder)

    return System(read_arpa(lm), lexicon, lm, finish)


def _vosk_system(
    kaldi: KaldiModel, lm: PathLike | None, lexicon: Lexicon | None, output: Path, symbols: SymbolTable | None
) -> System:
    from lmtools.graph.vosk.folders import read_vosk_model, write_vosk_model

    if symbols:
        raise InputError(
            "a Vosk model's words get the ids that its graph needs", remedy="Leave --symbols out"
        )
    # Another model's files, left among the new ones, would be loaded with them.
    check_replaceable(output, "adaptation", ["am/*", "graph/*.fst", "rescore/*", "rnnlm/*", "*.fst", "*.mdl"])
    system, model, lexicon = read_vosk_model(kaldi.root, lm, lexicon)
    return System(model, lexicon, lm or kaldi.root, partial(write_vosk_model, system))


def _kaldi_builder(
    kaldi: KaldiModel, lexicon: Lexicon, symbols: SymbolTable | None, lookahead: bool
) -> Finisher:
    from lmtools.graph.kaldi.building import build_kaldi_graph, checked_for_kaldi
    from lmtools.graph.lookahead.building import acoustics_of, write_lookahead_graph

    acoustics = acoustics_of(kaldi.root, lexicon) if lookahead else None
    if not acoustics:
        checked_for_kaldi(kaldi.root, lexicon)

    def build(model: BackoffModel, extended: Lexicon, folder: Path) -> None:
        if acoustics:
            write_lookahead_graph(model, extended, acoustics, folder / "graph", symbols)
        else:
            build_kaldi_graph(kaldi.root, extended, folder / "lm.arpa", folder / "graph", symbols=symbols)
        if kaldi.root != kaldi.folder:
            from lmtools.graph.vosk.folders import copy_acoustic_files

            if (kaldi.root / "rescore").is_dir():
                logger.warning("rescore/ is left out, as it has the old words; with --lookahead it is kept")
            copy_acoustic_files(kaldi, folder, without=("graph",))

    return build


def _ctc_builder(acoustic_model: PathLike, language: Language) -> Finisher:
    from lmtools.decode.huggingface import model_tokens
    from lmtools.graph.ctc.building import build_ctc_graph

    tokens = model_tokens(acoustic_model, language)
    return lambda _, extended, folder: build_ctc_graph(folder / "lm.arpa", extended, tokens, folder / "graph")


def _warn_of_old_graph(graph: Path, *_: object) -> None:
    if graph.exists():
        logger.warning("%s is from before these words; give --model to build it anew", graph)
