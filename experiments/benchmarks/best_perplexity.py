"""`lmtools train best` on one corpus: its perplexities, what each part gave, its ARPA, and its cost."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from lmtools_experiments.common.text_sets import FIGURES, TEST_NOTE, TextSets, text_paths

from lmtools.io.errors import PathLike
from lmtools.io.structured import read_json
from lmtools.io.writing import write_json
from lmtools.models.cache import CacheModel
from lmtools.ngram.arpa.files import read_arpa
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interface import LanguageModel
from lmtools.ngram.loading import load_model
from lmtools.ngram.pruning.entropy import prune_model
from lmtools.pipeline.experiment import LMTOOLS, Experiment, measure
from lmtools.pipeline.steps import Steps
from lmtools.report.tables import Cell, Table

TITLE = "The best count-based model"


def run(experiment: Experiment) -> list[Table]:
    return [table for name in experiment.options["corpora"] for table in _tables(experiment, name)]


def timed_training(arguments: Sequence[PathLike], folder: Path) -> None:
    """Fills `folder` with `model`, the command's tables and its cost."""
    command = [*LMTOOLS, "train", "best", *arguments, "--json", "-o", folder / "model"]
    write_json(folder / "cost.json", asdict(measure(command, stdout=folder / "tables.json")))


def ablation_of(folder: Path, name: str) -> Table:
    table, cost = Table(**read_json(folder / "tables.json")[0]), read_json(folder / "cost.json")
    notes = (
        "Weights were tuned on this same dev text, and are constant down to `the parts kept`. "
        f"The whole command took {cost['seconds']:,.0f} s and {cost['peak_megabytes']:,.0f} MB."
    )
    return replace(table, title=f"{table.title}: {name}", notes=notes)


def _tables(experiment: Experiment, name: str) -> list[Table]:
    sets, (train, dev, _) = TextSets.read(experiment, name), text_paths(experiment, name)

    def trained(step: str, options: Callable[[Path], list[PathLike]]) -> Path:
        def make(folder: Path) -> None:
            timed_training([train, "--lang", sets.language, "--dev", dev, *options(folder)], folder)

        return Steps(experiment.work).run(f"{name}-{step}", make, [train, dev])

    folder, size = trained("cache", lambda _: ["--cache"]), experiment.options["size"]
    trigram, cached = train_ngram(sets.train), load_model(folder / "model")
    models: dict[str, LanguageModel] = {
        "Kneser-Ney trigram": trigram,
        "Kneser-Ney 5-gram": train_ngram(sets.train, 5),
        "train best": cached.base if isinstance(cached, CacheModel) else cached,
        f"train best --size {size}": load_model(trained(size, lambda _: ["--size", size]) / "model"),
        "train best --cache": cached,
    }
    rows = [[label, *sets.figures(model, trigram)] for label, model in models.items()]
    whole, sized = train_ngram(sets.train, 4), []
    for ngrams in experiment.options["ngrams"]:
        arpa = read_arpa(trained(str(ngrams), partial(_arpa_options, ngrams)) / "lm.arpa")
        pruned = prune_model(whole, ngrams, refit=False)
        for label, model in (
            ("Kneser-Ney, pruned as by Stolcke", pruned),
            ("Kneser-Ney, lmtools prune", prune_model(whole, ngrams)),
            ("train best --arpa", arpa),
        ):
            cells: list[Cell] = [label, model.order, sum(model.ngram_counts), *sets.figures(model, pruned)]
            sized.append(cells)
    notes = f"The Kneser-Ney models are those of `train ngram`, which are lmplz's. {TEST_NOTE}"
    return [
        Table(f"Perplexity on {name}", ["model", *FIGURES], rows, notes),
        ablation_of(folder, f"{name}, with --cache"),
        Table(f"One ARPA of a given size: {name}", ["model", "order", "n-grams", *FIGURES], sized),
    ]


def _arpa_options(ngrams: int, folder: Path) -> list[PathLike]:
    return ["--arpa", folder / "lm.arpa", "--ngrams", str(ngrams)]
