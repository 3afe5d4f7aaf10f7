"""Train a small neural model over word pieces, for a given time.

It uses a GPU if there is one. If a run is killed, the same command goes on from where it was. It gains most
when it is mixed with count-based models, by `train best --neural` or `mix`.
"""

import argparse

from lmtools.cli.arguments import add_output
from lmtools.cli.neural_arguments import add_minutes, checkpoint_in

EXAMPLE = "lmtools train neural news.txt talk.txt --dev dev.txt -o neural --minutes 60"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("texts", nargs="+", metavar="TEXT", help="training text; - is standard input")
    parser.add_argument(
        "--dev", required=True, metavar="TEXT", help="text like that to be recognised, and not trained on"
    )
    add_output(parser, "DIR", "the model folder")
    add_minutes(parser)


def run(args: argparse.Namespace) -> None:
    from lmtools.cli.training import read_training_text
    from lmtools.io.errors import InputError
    from lmtools.models.neural.training import MINUTES, train_neural
    from lmtools.ngram.loading import check_model_output, names_arpa
    from lmtools.ngram.model_folders import save_model
    from lmtools.ngram.perplexity import perplexity, read_test_text

    if names_arpa(args.output):
        raise InputError("this model has no ARPA form", args.output, remedy="Name a folder, without .arpa")
    check_model_output(args.output)
    dev, corpus = read_test_text(args.dev), read_training_text(args.texts)
    dev.warn_if_unknown_to(corpus.vocabulary, args.dev, "the training text")
    with checkpoint_in(args.output) as checkpoint:
        model = train_neural(corpus, dev, args.minutes or MINUTES, checkpoint)
        save_model(model, args.output)
    found = perplexity(model, dev)
    print(f"dev perplexity {found.perplexity:.3f} ({found.perplexity_with_oovs:.3f} with unknown words)")
