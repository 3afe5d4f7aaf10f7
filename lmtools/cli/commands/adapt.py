"""Add words, and optionally domain text, to a finished model and its lexicon.

Needs no training corpus. Compounds enter through their heads, and other words through <unk> or --class.
Pronunciations are learned from the lexicon itself; one typed after a word in --words wins.
Writes DIR/lm.arpa, lexicon.txt and words.txt, and lists the new pronunciations in added.txt and the words
that could not be added in not_added.txt. A listed word that the model has already becomes likelier.

With `--model VOSK_DIR` no --lm or --lexicon is needed, and DIR becomes a whole Vosk model.
"""

import argparse

from lmtools.cli.arguments import add_language, add_output, non_negative_int, positive_float

EXAMPLE = "lmtools adapt --lm lm.arpa --lexicon lexicon.txt --words new.txt --lang nl -o adapted"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lm", metavar="LM.arpa", help="the model to extend; Vosk's is read from its graph")
    parser.add_argument("--lexicon", metavar="FILE", help="its lexicon or dict directory; likewise")
    parser.add_argument(
        "--words", required=True, metavar="FILE", help="a word a line, optionally with its phones"
    )
    add_language(parser)
    add_output(parser, "DIR", "the folder to write")
    parser.add_argument(
        "--text", nargs="+", default=(), metavar="TEXT", help="normalised domain text to mix in"
    )
    parser.add_argument("--dev", metavar="TEXT", help="tunes the weight of --text (default: a part of it)")
    parser.add_argument(
        "--class",
        dest="class_word",
        default="<unk>",
        metavar="WORD",
        help="a word or placeholder of the model whose contexts new words take (default: <unk>)",
    )
    parser.add_argument(
        "--no-compounds", action="store_true", help="put compounds in the class too, as for names"
    )
    parser.add_argument(
        "--max-new-ngrams",
        type=non_negative_int,
        metavar="N",
        help="for inherited contexts (default: 500 a word)",
    )
    parser.add_argument(
        "--boost",
        type=positive_float,
        metavar="X",
        help="make the listed words X times likelier (default: up to 2000)",
    )
    parser.add_argument("--symbols", metavar="words.txt", help="a symbol table whose ids must stay")
    parser.add_argument("--model", help="a Vosk, Kaldi or CTC model, or a token list: also build DIR/graph")
    parser.add_argument(
        "--lookahead",
        action="store_true",
        help="for a Kaldi model: write HCLr.fst and Gr.fst, in seconds, in place of HCLG.fst",
    )


def run(args: argparse.Namespace) -> None:
    from lmtools.pipeline.adaptation import adapt

    adaptation = adapt(
        args.lm,
        args.lexicon,
        args.words,
        args.lang,
        args.output,
        texts=args.text,
        dev=args.dev,
        class_word=args.class_word,
        compounds=not args.no_compounds,
        max_new_ngrams=args.max_new_ngrams,
        boost=args.boost,
        symbols=args.symbols,
        acoustic_model=args.model,
        lookahead=args.lookahead,
    )
    print(*adaptation.summary(), sep="\n")
