"""Every experiment and benchmark runs to its tables, at toy size."""

import json
import math
import shutil

import pytest

from lmtools.decode.audio import read_test_set
from lmtools.decode.kaldi.decoding import decode_kaldi
from lmtools.io.data_dir import write_data_dir
from lmtools.io.reading import read_text
from lmtools.io.structured import read_toml
from lmtools.io.writing import write_lines
from lmtools.report.results import read_tables
from lmtools_recipe.collect_results import publish, read_entries
from lmtools_recipe.config import BUILT_IN
from lmtools_recipe.run import run_recipe
from tests.recipe.conftest import write_own_corpus
from tests.recipe.toy_data import EXAMPLES, write_toy_data

pytest_plugins = ["tests.kaldi_systems"]

CONFIGS = {path.stem: read_toml(path) for path in sorted(BUILT_IN.glob("*.toml"))}
EXPERIMENTS = [name for name, settings in CONFIGS.items() if "experiment" in settings]

ONE_TEXT = {"corpora": ["nl-parliament"]}
#: The options that differ from an experiment's config. Word list, parser and CTC system are always the toys.
TOY = {
    "bench-best": {"copies": [2]},
    # The toy lattices come from no model, which Kaldi's programs would need.
    "bench-lattice": {"repeats": 1, "max_arcs": [10], "kaldi": False},
    "bench-ngram": {"repeats": 1},
    "bench-ngram-billion": {"copies": [2], "prune": [0, 1]},
    "bench-ngram-large": {"copies": 2},
    "best": {"ngrams": [500]},
    "best-wer": ONE_TEXT | {"decode": False},
    "compounds-joins": {"steps": [2.0]},
    "compounds-mappings": {"vocab_size": 140, "orders": [2, 5]},
    "compounds-wer": {"vocab_part": 0.75, "orders": [2]},
    "geutner": ONE_TEXT,
    "hasan": {"corpora": ["nl-press"]},
    "lexicon": {"g2p_sizes": [50], "new_words": 3},
    "neural": {"minutes": 0.01},
    "oikonomidis": {"timed": ["el-europarl"]},
    "oikonomidis-wer": {"words": 2000, "vocab_size": 140},
    "pruning": {"texts": ["nl-press"], "orders": [3]},
    "stems": ONE_TEXT,
    "verwimp": {"sizes": [1000], "plain_sentences": [100], "parsed_utterances": 10},
}
DOWNLOADS = {
    "bench-ctc": "a speech model, WordNet and pyctcdecode",
    "bench-ctc-dutch": "the demo's data and pyctcdecode",
}
PROGRAMS = {"bench-ngram": "lmplz"}


@pytest.fixture(scope="module")
def toy_data(tmp_path_factory):
    return write_toy_data(tmp_path_factory.mktemp("toy data"))


@pytest.fixture(scope="module")
def exp(tmp_path_factory):
    """Shared, as some experiments build on one run of the recipe."""
    return tmp_path_factory.mktemp("exp")


@pytest.fixture(scope="module")
def ctc_system(tmp_path_factory, toy_data):
    config = write_own_corpus(tmp_path_factory.mktemp("ctc"))
    (config.parent / "dialogue.txt").write_text(read_text(toy_data / "text/nl-press/train.txt.gz"))
    config.write_text(config.read_text().replace("train.txt", "dialogue.txt"))
    return config


@pytest.fixture
def kaldi_data(tiny, tmp_path):
    """kaldi-nl and its dev speech, with a real model."""
    system, speech = tmp_path / "data/kaldi-nl", tmp_path / "data/speech/nl-read/dev"
    shutil.copytree(tiny.gmm, system / "model")
    shutil.copy(tiny.gmm_graph / "words.txt", system)
    for name, source in {"first-pass.arpa.gz": tiny.lm, "dict/lexicon.txt": tiny.lexicon}.items():
        write_lines(system / name, read_text(source).splitlines())
    write_data_dir(speech, read_test_set(tiny.test)[:2] + read_test_set(tiny.new))
    decode_kaldi(tiny.gmm, tiny.gmm_graph, speech, system / "dev")
    return system.parent


def run_toy(name, data, exp, request):
    toys = {
        "word_list": lambda: EXAMPLES / "compounds.txt",
        "parser": lambda: request.getfixturevalue("udpipe_model"),
        "system": lambda: request.getfixturevalue("ctc_system"),
        "ted_model": lambda: data / "kaldi-nl/first-pass.arpa.gz",
    }
    options = {key: str(toys[key]()) for key in toys.keys() & CONFIGS[name].get("options", {}).keys()}
    changes = [f"options.{key}={json.dumps(value)}" for key, value in (options | TOY.get(name, {})).items()]
    return run_recipe(name, data=data, exp=exp / name, changes=changes)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_it_gives_whole_tables_that_can_be_published(name, toy_data, exp, tmp_path, request):
    if name in DOWNLOADS:
        pytest.skip(f"it downloads {DOWNLOADS[name]}")
    if name in PROGRAMS and not shutil.which(PROGRAMS[name]):
        pytest.skip(f"its peer, {PROGRAMS[name]}, is not on PATH")
    data = request.getfixturevalue("kaldi_data") if name == "kaldi-adapt" else toy_data
    tables = run_toy(name, data, exp, request)
    assert tables
    assert [table.title for table in read_tables(exp / name).tables] == [table.title for table in tables]
    for table in tables:
        assert table.rows, table.title
        assert {len(row) for row in table.rows} == {len(table.columns)}, table.title
        assert all(math.isfinite(cell) for row in table.rows for cell in row if isinstance(cell, float)), (
            table.title
        )
    if entries := [entry for entry in read_entries() if entry.name == name]:
        assert publish(exp, tmp_path / "RESULTS.md", entries) == [name]
