"""The smallest training runs that show which batches a framework delivers."""

import lightning
import numpy as np
import torch
from torch.utils.data import DataLoader

from evensplit.torch import MatchedBatchSampler

FEATURES = np.random.default_rng(0).normal(size=(60, 3))


def make_sampler(batch_size=8, features=FEATURES, **options):
    return MatchedBatchSampler(features, batch_size, effort="fast", **options)


def make_loader(sampler=None, loader=DataLoader, **options):
    return loader(range(60), batch_sampler=make_sampler() if sampler is None else sampler, **options)


def reference(epochs, **options):
    sampler = make_sampler(**{"num_replicas": 1} | options)
    return [list(sampler) for _ in range(epochs)]


def one_pass(loader):
    return [batch.tolist() for batch in loader]


class Recorder(lightning.LightningModule):
    def __init__(self):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.ones(1))
        self.seen = {}

    def training_step(self, batch):
        self.seen.setdefault(self.current_epoch, []).append(batch.tolist())
        return self.weight.square().sum()

    def predict_step(self, batch):
        return batch

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.1)


def make_trainer(**options):
    quiet = dict.fromkeys(["logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"], False)
    return lightning.Trainer(accelerator="cpu", **quiet, **options)


def fit(loader, checkpoint=None, **options):
    """The batches of each epoch that was trained, and the trainer."""
    model, trainer = Recorder(), make_trainer(**options)
    trainer.fit(model, loader, ckpt_path=checkpoint)
    return list(model.seen.values()), trainer
