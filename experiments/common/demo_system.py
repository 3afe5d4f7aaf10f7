"""The demo system as a test bench: first-pass WER with another ARPA in place of its own."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from lmtools.decode.posteriors import read_posteriors, write_posteriors
from lmtools.io.errors import InputError
from lmtools.io.keyed import Transcripts
from lmtools.io.symbols import SymbolTable
from lmtools.lattice.formats.archives import read_lattices
from lmtools.ngram.arpa.files import write_arpa
from lmtools.ngram.backoff import BackoffModel
from lmtools.pipeline.experiment import Experiment
from lmtools.pipeline.steps import Steps
from lmtools.scoring.tuning import Tuning, best_transcripts
from lmtools.scoring.wer import Score, score_transcripts
from lmtools_local.prepared import HELD_OUT
from lmtools_recipe.backends import backend_of
from lmtools_recipe.backends.ctc import CtcBackend
from lmtools_recipe.evaluation import Evaluator
from lmtools_recipe.run import open_recipe, run_recipe


@dataclass(frozen=True)
class FirstPass:
    """By set: `dev` and `test`. The LM weight and word penalty were tuned on dev."""

    tuning: Tuning
    hypotheses: dict[str, Transcripts]
    scores: dict[str, Score]


class DemoSystem:
    """Runs the demo up to its posteriors, in the folder `demo` beside the experiment's own.

    `recipe` gives its texts, word list and baseline. The option `system` may name another CTC config.
    """

    def __init__(self, experiment: Experiment) -> None:
        config = experiment.options.get("system", "demo")
        folder = experiment.work.parent / Path(config).stem
        run_recipe(config, exp=folder, stop_stage=4, workers=experiment.workers)
        self.recipe = open_recipe(config, exp=folder, workers=experiment.workers)
        self._evaluator = Evaluator(self.recipe)
        if not isinstance(backend := backend_of(self.recipe), CtcBackend):
            raise InputError("this system has no CTC model", config, remedy='Set options.system to "demo"')
        self._backend = backend
        self._steps = Steps(experiment.work)
        self.references = {name: part.references for name, part in self._evaluator.sets.items()}

    def first_pass(self, name: str, model: BackoffModel) -> FirstPass:
        """`name` names its folder. A model that was decoded before is not decoded again."""
        folder = self._decoded(name, model, {part: self._backend.posteriors(part) for part in HELD_OUT})
        tuning, hypotheses = self._evaluator.recognise({part: folder / part for part in HELD_OUT})
        scores = {part: score_transcripts(self.references[part], hypotheses[part]) for part in HELD_OUT}
        return FirstPass(tuning, hypotheses, scores)

    def on_fragments(
        self, name: str, model: BackoffModel, keys: Collection[str], tuning: Tuning
    ) -> Transcripts:
        """Only the utterances `keys` of test, with weights that another pass was tuned to."""
        every, fragments = read_posteriors(self._backend.posteriors("test")), self._steps.root / "fragments"
        write_posteriors(fragments, (pair for pair in every if pair[0] in keys))
        folder = self._decoded(name, model, {"test": fragments}) / "test"
        words = SymbolTable.read(folder / "words.txt")
        return best_transcripts(read_lattices([folder]), words, tuning.lm_weight, tuning.word_penalty)

    def _decoded(self, name: str, model: BackoffModel, posteriors: Mapping[str, Path]) -> Path:
        arpa = self._steps.root / "models" / f"{name}.arpa"
        write_arpa(model, arpa)

        def decode(output: Path) -> None:
            lexicon = self._backend.own_lexicon(model.vocabulary.words)
            with tempfile.TemporaryDirectory(dir=output) as graph:
                self._backend.build_graph(arpa, lexicon, Path(graph))
                for part, source in posteriors.items():
                    self._backend.search(Path(graph), source, output / part)

        inputs = [arpa, *posteriors.values()]
        return self._steps.run(f"lattices/{name}", decode, inputs, self.recipe.config.decode)
