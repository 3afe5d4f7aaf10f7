"""The steps of a training: its sizes, its schedule, and the checkpoints that a killed run goes on from."""

import hashlib
import logging
import math
import time
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from lmtools.models.neural.checkpoints import Checkpoint, Progress, read_checkpoint, write_checkpoint
from lmtools.models.neural.network import best_device
from lmtools.models.neural.pieces import PADDING, SENTENCE_END, Pieces, Spelled
from lmtools.models.neural.recurrent import Lstm, RecurrentModel
from lmtools.models.neural.sampling import sampled_loss
from lmtools.text.corpus import Corpus

logger = logging.getLogger(__name__)

#: A small text is learnt by then, whatever time is left.
MOST_EPOCHS = 12

_WIDTH = 64
_RATE, _WEIGHT_DECAY, _WARM_STEPS = 5e-3, 0.05, 30
#: Dropout only slows the first epoch. It grows by this much with each later one, up to the most.
_DROPOUT_STEP, _MOST_DROPOUT = 0.1, 0.4
#: The softmax gets a larger sample for the last part of the training, which mends its bias.
_SAMPLES, _LAST_SAMPLES, _LAST_PART = 500, 2500, 0.88
_SECONDS_BETWEEN_SAVES = 30
_DEV_ROWS = 256
#: How many cores a GPU counts for.
_GPU_CORES = 100


def learnt(corpus: Corpus, dev: Corpus, minutes: float, checkpoint: Path | None) -> RecurrentModel:
    with torch.random.fork_rng(), torch.enable_grad():
        torch.manual_seed(0)
        return _Training(corpus, dev, minutes, checkpoint).run()


def hidden_size(words: int, core_minutes: float) -> int:
    """Weights grow as the root of the work (Hoffmann et al., 2022), from 512 units for two core-hours."""
    size = min(512 * (core_minutes / 120) ** 0.25, 0.4 * math.sqrt(words), 1536)
    return 32 * max(round(size / 32), 1)


class _Training:
    def __init__(self, corpus: Corpus, dev: Corpus, minutes: float, path: Path | None) -> None:
        self.vocabulary, self.seconds, self.path, self.device = (
            corpus.vocabulary,
            60 * minutes,
            path,
            best_device(),
        )
        self.identity = _identity(corpus, dev)
        earlier = read_checkpoint(path, self.identity) if path else None
        cores = _GPU_CORES if self.device.type == "cuda" else torch.get_num_threads()
        hidden = earlier.hidden if earlier else hidden_size(len(corpus.tokens), minutes * cores)
        self.pieces = Pieces(earlier.pieces) if earlier else Pieces.learnt(corpus, 4 * hidden, 48 * hidden)
        self.text = Spelled(corpus, self.pieces)
        self.dev_rows = Spelled(dev, self.pieces).rows(_WIDTH, np.random.default_rng(0), 0)[:_DEV_ROWS]
        self.lstm = Lstm(len(self.pieces), hidden)
        counts = self.text.piece_counts + 1
        self.shares = torch.from_numpy(counts / counts.sum()).float()
        self.lstm.bias.data.copy_(self.shares.log())
        self.lstm.to(self.device)
        self.optimiser = _optimiser(self.lstm)
        self.progress, self.best = Progress(), dict[str, torch.Tensor]()
        if earlier:
            self.progress, self.best = earlier.progress, earlier.best
            self.lstm.load_state_dict(earlier.weights)
            self.optimiser.load_state_dict(self.optimiser.state_dict() | {"state": earlier.moments})
            logger.info(
                "resuming from step %d, after %.1f minutes", self.progress.steps, self.progress.seconds / 60
            )
        #: Small models and texts learn more from many small steps.
        self.batch = max(hidden // 16, 2)
        weights = sum(each.numel() for each in self.lstm.parameters())
        logger.info(
            "%d units, %d pieces, %s weights, on the %s",
            hidden,
            len(self.pieces),
            f"{weights:,}",
            self.device,
        )

    def run(self) -> RecurrentModel:
        progress = self.progress
        while self._done() < 1:
            rows = self.text.rows(_WIDTH, np.random.default_rng(progress.epoch), 0.5)
            self._go_through(rows)
            self._keep_if_best(progress.epoch + progress.row / len(rows))
            if progress.row >= len(rows):
                progress.epoch, progress.row = progress.epoch + 1, 0
            self._save()
        if self.best:
            self.lstm.load_state_dict(self.best)
        self.lstm.zero_grad()
        return RecurrentModel(self.lstm, self.pieces, self.vocabulary)

    def _done(self, part_of_epoch: float = 0.0) -> float:
        return max(self.progress.seconds / self.seconds, (self.progress.epoch + part_of_epoch) / MOST_EPOCHS)

    def _go_through(self, rows: NDArray[np.int32]) -> None:
        progress, pause = self.progress, min(_SECONDS_BETWEEN_SAVES, self.seconds / 10)
        before, saved = time.monotonic(), progress.seconds
        while progress.row < len(rows) and (done := self._done(progress.row / len(rows))) < 1:
            # Level at first, then down to nothing at the end.
            rate = _RATE * min((progress.steps + 1) / _WARM_STEPS, 1, (1 - done) / 0.7)
            for group in self.optimiser.param_groups:
                group["lr"] = rate
            self.optimiser.zero_grad()
            dropout = min(progress.epoch * _DROPOUT_STEP, _MOST_DROPOUT)
            samples = _SAMPLES if done < _LAST_PART else _LAST_SAMPLES
            loss = self._loss(rows[progress.row :][: self.batch], dropout, samples)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.lstm.parameters(), 1.0)
            self.optimiser.step()
            now = time.monotonic()
            progress.steps, progress.row = progress.steps + 1, min(progress.row + self.batch, len(rows))
            progress.seconds, before = progress.seconds + now - before, now
            if progress.seconds - saved >= pause:
                saved = progress.seconds
                self._save()
                logger.info("%.0f%% done, %.3f nats a piece", 100 * done, loss.item())

    def _loss(self, rows: NDArray[np.int32], dropout: float, samples: int | None = None) -> torch.Tensor:
        """A row starts as scoring does. Its later sentences follow unrelated ones, which tell nothing."""
        targets = torch.as_tensor(rows.T, device=self.device).long().contiguous()
        inputs = torch.nn.functional.pad(targets[:-1], (0, 0, 1, 0), value=SENTENCE_END).clamp(min=0)
        is_text = targets != PADDING
        features, targets = self.lstm(inputs, dropout=dropout)[0][is_text], targets[is_text]
        if samples and self.device.type == "cpu" and len(self.pieces) > 2 * samples:
            return sampled_loss(self.lstm, features, targets, self.shares, samples)
        return torch.nn.functional.cross_entropy(self.lstm.logits(features), targets)

    @torch.no_grad()
    def _keep_if_best(self, epochs: float) -> None:
        batches = np.array_split(self.dev_rows, math.ceil(len(self.dev_rows) / self.batch))
        sizes = [np.count_nonzero(rows != PADDING) for rows in batches]
        loss = float(np.average([self._loss(rows, 0).item() for rows in batches], weights=sizes))
        logger.info("after %.2f epochs, dev has %.3f nats a piece", epochs, loss)
        if loss < self.progress.least_loss:
            self.progress.least_loss = loss
            self.best = {name: value.clone() for name, value in self.lstm.state_dict().items()}

    def _save(self) -> None:
        if self.path:
            weights, moments = self.lstm.state_dict(), self.optimiser.state_dict()["state"]
            state = Checkpoint(self.progress, self.pieces.serialised, weights, self.best, moments)
            write_checkpoint(self.path, self.identity, state)


def _optimiser(lstm: Lstm) -> torch.optim.AdamW:
    groups = [
        {"params": [each for each in lstm.parameters() if each.dim() > 1], "weight_decay": _WEIGHT_DECAY},
        {"params": [each for each in lstm.parameters() if each.dim() == 1], "weight_decay": 0.0},
    ]
    return torch.optim.AdamW(groups, betas=(0.9, 0.99), fused=True)


def _identity(*corpora: Corpus) -> str:
    digest = hashlib.sha256()
    for corpus in corpora:
        digest.update("\n".join(corpus.vocabulary).encode())
        digest.update(np.ascontiguousarray(corpus.tokens).data)
    return digest.hexdigest()
