"""Replace the old language model's scores in lattices by a new model's.

The output is a decode directory that Kaldi's tools can go on from.
"""

import argparse
import os

from lmtools.cli.arguments import add_language, add_output, add_workers, positive_int, workers_of
from lmtools.cli.lattice_arguments import add_boosts, add_lattices, boosts_of, named_path

EXAMPLE = (
    "lmtools lattice rescore decode_test --words words.txt --old-lm 3gram.arpa --lm 4gram.arpa -o rescored"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lattices(parser)
    parser.add_argument("--old-lm", required=True, metavar="MODEL", help="the graph's model, or its G.fst")
    parser.add_argument(
        "--exact-old-lm",
        action="store_true",
        help="the lattices were rescored with it, by lmrescore_const_arpa.sh say",
    )
    parser.add_argument("--lm", required=True, metavar="MODEL", help="the new model")
    add_output(parser, "DIR", "gets lat.N.gz, words.txt and num_jobs")
    parser.add_argument(
        "--max-arcs",
        type=positive_int,
        metavar="N",
        help="prune a lattice that grows past this (default: 10000)",
    )
    add_boosts(parser)
    parser.add_argument(
        "--class",
        dest="classes",
        type=named_path,
        action="append",
        default=[],
        metavar="TOKEN=FILE",
        help="a token of the new model that stands for any line of the file, as '$NAAM=names.txt'",
    )
    parser.add_argument(
        "--join-compounds", action="store_true", help="let `fietspomp` compete with `fiets pomp`"
    )
    add_language(parser, required=False)
    parser.add_argument("--word-list", metavar="FILE", help="known words, which are joined more readily")
    add_workers(parser)


def run(args: argparse.Namespace) -> None:
    # Before numpy loads. Its products here are small, and its idle threads would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lmtools.io.errors import InputError
    from lmtools.lattice.rescoring.replacing import MAX_EXACT_ARCS, rescore_archives
    from lmtools.text.word_list import read_word_list

    if args.join_compounds and not args.lang:
        raise InputError("--join-compounds needs a language", remedy="Add --lang nl")
    if args.word_list and not args.join_compounds:
        raise InputError("--word-list is only used to join compounds", remedy="Add --join-compounds")
    classes: dict[str, list[str]] = {}
    for token, path in args.classes:
        classes.setdefault(token, []).extend(read_word_list(path))
    rescore_archives(
        args.lattices,
        args.words,
        args.old_lm,
        args.lm,
        args.output,
        workers_of(args),
        max_arcs=args.max_arcs or MAX_EXACT_ARCS,
        exact_old_lm=args.exact_old_lm,
        join_compounds=args.lang if args.join_compounds else None,
        word_list=read_word_list(args.word_list) if args.word_list else (),
        classes=classes,
        boosts=boosts_of(args),
    )
