from lmtools.lattice.rescoring import shards
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"


def test_threads_that_share_the_best_model_give_the_lattices_of_one(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_ARCS", 80)
    text, best, old = EXAMPLES / "train.txt", tmp_path / "best", tmp_path / "old.arpa"
    cli("train", "best", text, "--lang", "nl", "--dev", EXAMPLES / "dev.txt", "--jobs", 1, "-o", best)
    cli("train", "ngram", text, "--order", 2, "-o", old)
    inputs = EXAMPLES / "lattices/dev", "--words", EXAMPLES / "lattices/words.txt"
    for jobs in (1, 3):
        models = "--old-lm", old, "--lm", best
        cli("lattice", "rescore", *inputs, *models, "--jobs", jobs, "-o", tmp_path / str(jobs))
    assert (tmp_path / "3/lat.1.gz").read_bytes() == (tmp_path / "1/lat.1.gz").read_bytes()
