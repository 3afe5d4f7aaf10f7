"""A softmax over the pieces of a batch and a sample of the others, each weighed by its chance to be there.

The whole one would take most of a step on a CPU.
"""

import torch
from torch import nn

from lmtools.models.neural.recurrent import Lstm


def sampled_loss(
    lstm: Lstm, features: torch.Tensor, targets: torch.Tensor, shares: torch.Tensor, samples: int
) -> torch.Tensor:
    """`shares` are the pieces' frequencies, which sum to one. About `samples` others are drawn."""
    roots = shares.sqrt()
    drawn = (roots * (samples / roots.sum())).clamp(max=1)
    is_there = torch.rand_like(drawn) < drawn
    is_there[targets] = True
    pieces, columns = is_there.nonzero()[:, 0], (is_there.cumsum(0) - 1)[targets]
    log_chances = torch.log1p((drawn[pieces] - 1) * torch.exp(-len(targets) * shares[pieces]))
    logits = nn.functional.linear(features, lstm.embedding(pieces), lstm.bias[pieces] - log_chances)
    # A row's own target is always there.
    logits.scatter_add_(1, columns[:, None], log_chances[columns, None])
    return nn.functional.cross_entropy(logits, columns)
