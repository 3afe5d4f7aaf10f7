"""Kaldi's phonetic decision tree."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lmtools.graph.lookahead.hmms import Ints, TransitionModel
from lmtools.graph.lookahead.kaldi_objects import Fields, kaldi_fields
from lmtools.io.errors import InputError


class Question(NamedTuple):
    """`key` is a place in the window of phones, or -1 for the pdf class. Without `yes` it is a table."""

    key: int
    yes: Ints | None
    answers: "list[Question | int]"


@dataclass(frozen=True)
class Tree:
    root: Question | int
    width: int
    centre: int
    transitions: TransitionModel
    path: Path

    @property
    def looks_right(self) -> bool:
        return self.width - self.centre > 1

    def states(self, triples: Ints) -> Ints:
        topologies, numbers = self.transitions.topologies, self.transitions.numbers
        mismatch = InputError(
            "the tree does not fit final.mdl", self.path, remedy="Give the model's own tree"
        )
        if not topologies.keys() >= set(triples[:, 1].tolist()):
            raise mismatch
        longest = max(map(len, topologies.values())) - 1
        classes = np.full((max(topologies) + 1, longest, 2), -1)
        for phone, topology in topologies.items():
            classes[phone, : len(topology) - 1] = [state[:2] for state in topology[:-1]]
        rows, places = np.nonzero(classes[triples[:, 1], :, 0] >= 0)
        phones, windows = triples[rows, 1], triples[rows, 1 - self.centre :][:, : self.width]
        forward, looping = classes[phones, places].T
        pdfs = [self._pdfs(np.column_stack([windows, forward]))] * 2
        if (forward != looping).any():
            pdfs[1] = self._pdfs(np.column_stack([windows, looping]))
        found = np.full((len(triples), longest), -1)
        try:
            keys = zip(*(column.tolist() for column in (phones, places, *pdfs)), strict=True)
            found[rows, places] = [numbers[key] for key in keys]
        except KeyError:
            raise mismatch from None
        return found

    def _pdfs(self, events: Ints) -> Ints:
        pdfs, values_of = np.full(len(events), -1), np.ascontiguousarray(events.T)
        highest = events.max(initial=0)
        waiting = [(self.root, np.arange(len(events)))]
        while waiting:
            node, rows = waiting.pop()
            if isinstance(node, int):
                pdfs[rows] = node
            elif len(rows):
                chosen = values_of[node.key][rows]
                if node.yes is not None:
                    is_no = np.ones(max(highest, node.yes.max(initial=0)) + 1, bool)
                    is_no[node.yes] = False
                    chosen = is_no[chosen]
                waiting += [(answer, rows[chosen == at]) for at, answer in enumerate(node.answers)]
        return pdfs


def read_tree(path: Path, transitions: TransitionModel) -> Tree:
    with kaldi_fields(path, "Kaldi tree") as fields:
        fields.expect(b"ContextDependency")
        width, centre = fields.integer(), fields.integer()
        fields.expect(b"ToPdf")
        root = _node(fields, width)
    if centre not in (0, 1) or width - centre not in (1, 2):
        cause = f"its context is {width} phones wide, and a look-ahead graph takes one phone on each side"
        raise InputError(cause, path, remedy="Build the whole graph, with `lmtools graph kaldi`")
    return Tree(root, width, centre, transitions, path)


def _node(fields: Fields, width: int) -> Question | int:
    kind = fields.token()
    if kind in (b"NULL", b"CE"):
        return fields.integer() if kind == b"CE" else -1
    if kind not in (b"TE", b"SE") or not -1 <= (key := fields.integer()) < width:
        raise ValueError
    yes, count = (fields.integers().astype(np.int64), 2) if kind == b"SE" else (None, fields.integer())
    fields.token()
    answers = [_node(fields, width) for _ in range(count)]
    fields.token()
    return Question(key, yes, answers)
