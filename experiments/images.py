"""Figures 3 and 4: ResNet-18 on MNIST and CIFAR-10, and the variance of its gradient under each kind of batch.

With no options this is the paper's full protocol. Run the same command again to resume it.
"""

import argparse
import itertools
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path

import image_data
import image_report
import numpy as np
import torch
from common import METHODS, OPTIMISERS, make_parser, positive, replace_file, save_json
from network import Learner

from evensplit.torch import MatchedBatchSampler

# These two are given the labels as well.
WITH_LABELS = {"Stratified": METHODS["Random"], "Labels": METHODS["Default"]}
COLUMNS = METHODS | WITH_LABELS


@dataclass(frozen=True)
class Protocol:
    """Everything that results depend on. None stands for the paper's value."""

    rows: int | None = None
    test_rows: int | None = None
    batch_size: int | None = None
    epochs: int = 100
    width: int = 64
    effort: str = "normal"
    reshuffle: bool = False


REDUCED = Protocol(rows=3072, test_rows=1000, epochs=16, width=16)


class Study:
    """The runs on one data set. Each finished run is a file in `folder`."""

    def __init__(self, name: str, arrays: list[np.ndarray], protocol: Protocol, options: argparse.Namespace) -> None:
        self.data = image_data.load(name, arrays, protocol.rows, protocol.test_rows, options.device)
        self.protocol = replace(
            protocol,
            rows=len(self.data.train),
            test_rows=len(self.data.test),
            batch_size=protocol.batch_size or image_data.BATCH_SIZES[name],
        )
        self.folder = options.out / name
        self.threads = options.threads
        self.samplers: dict[tuple[str, int], MatchedBatchSampler] = {}
        self.claim_folder()

    def claim_folder(self) -> None:
        """Refuses to mix runs of different protocols."""
        if self.protocol.rows <= self.protocol.batch_size:
            raise ValueError(f"{self.protocol.rows} rows make only one batch; give more --rows or a lower --batch-size")
        path, now = self.folder / "protocol.json", asdict(self.protocol) | {"data_checksum": self.data.checksum}
        before = json.loads(path.read_text()) if path.exists() else now
        if changes := [f"{key} was {before.get(key)}, not {now[key]}" for key in now if before.get(key) != now[key]]:
            raise ValueError(f"{self.folder} holds other runs ({'; '.join(changes)}); choose another --out")
        save_json(path, now)

    def batches(self, method: str, seed: int, epoch: int = 0) -> list[list[int]]:
        """Samplers are kept, so that a partition is solved once for all optimisers and checkpoints."""
        key = method, seed
        if key not in self.samplers:
            self.samplers[key] = MatchedBatchSampler(
                self.data.features,
                self.protocol.batch_size,
                labels=self.data.labels if method in WITH_LABELS else None,
                reshuffle=self.protocol.reshuffle,
                seed=seed,
                effort=self.protocol.effort,
                threads=self.threads,
                **COLUMNS[method],
            )
        self.samplers[key].set_epoch(epoch)
        return list(self.samplers[key])

    def run(self, name: str, learner: Learner, steps: Sequence[int], step: Callable[[int], dict]) -> None:
        """Records what `step` returns for each of `steps`, from wherever an earlier attempt stopped."""
        result, checkpoint = self.folder / f"{name}.json", self.folder / f"{name}.pt"
        if result.exists():
            return
        records = []
        if checkpoint.exists():
            saved = torch.load(checkpoint, map_location="cpu")
            records = saved["records"]
            learner.load_state_dict(saved)
        for epoch in steps[len(records) :]:
            start = time.process_time()
            records.append({"epoch": epoch, **step(epoch), "cpu_seconds": time.process_time() - start})
            replace_file(checkpoint, partial(torch.save, learner.state_dict() | {"records": records}))
        save_json(result, records)
        checkpoint.unlink()
        print(f"{self.folder.name} {name}: {sum(record['cpu_seconds'] for record in records):.0f} CPU s", flush=True)

    def train(self, optimiser: str, method: str, seed: int) -> None:
        learner = Learner(self.data.train, self.protocol.width, optimiser, seed)

        def step(epoch: int) -> dict:
            loss = learner.train(self.batches(method, seed, epoch - 1))
            return {"loss": loss, "error": learner.error(self.data.test)}

        self.run(f"{optimiser}-{method}-{seed}", learner, range(1, self.protocol.epochs + 1), step)

    def measure_variance(self, seed: int) -> None:
        """The checkpoints come from plain shuffles, so that no method is judged on batches the network has met."""
        protocol = self.protocol
        learner = Learner(self.data.train, protocol.width, "SGDWM", seed)
        checkpoints = {0, -(-protocol.epochs // 5), protocol.epochs}

        def step(epoch: int) -> dict:
            if epoch > 0:
                order = np.random.default_rng([seed, epoch]).permutation(protocol.rows).tolist()
                learner.train(order[at : at + protocol.batch_size] for at in range(0, len(order), protocol.batch_size))
            if epoch not in checkpoints:
                return {}
            return {"variance": {method: learner.gradient_variance(self.batches(method, seed)) for method in COLUMNS}}

        self.run(f"variance-{seed}", learner, range(protocol.epochs + 1), step)


def best_device() -> str:
    return torch.accelerator.current_accelerator().type if torch.accelerator.is_available() else "cpu"


def make_options() -> argparse.ArgumentParser:
    parser = make_parser(__doc__, "images")
    add = parser.add_argument
    add("--datasets", nargs="+", choices=image_data.TITLES, default=list(image_data.TITLES))
    add("--optimisers", nargs="*", choices=OPTIMISERS, default=OPTIMISERS, help="give none for the variance alone")
    add("--data", type=Path, help="a folder with mnist*.npz and cifar10*.npz; default: download with torchvision")
    add("--reduced", action="store_true", help="start from a protocol that suits one CPU core")
    add("--rows", type=positive, help="train on the first ROWS images")
    add("--test-rows", type=positive, help="test on the first TEST_ROWS images")
    add("--batch-size", type=positive, help="default: 256 for MNIST, 250 for CIFAR-10")
    add("--epochs", type=positive)
    add("--width", type=positive, help="channels in the first stage; ResNet-18 has 64")
    add("--effort", choices=("fast", "normal", "best"), help="evensplit's effort, for every method")
    add("--reshuffle", action="store_true", default=None, help="solve new batches for every epoch")
    add("--device", default=best_device(), help="default: a GPU if there is one")
    add("--report", action="store_true", help="run nothing; tabulate and plot the seeds that are complete")
    return parser


def open_studies(options: argparse.Namespace) -> list[Study]:
    given = {field.name: value for field in fields(Protocol) if (value := getattr(options, field.name)) is not None}
    protocol = replace(REDUCED if options.reduced else Protocol(), **given)
    read = image_data.from_folder if options.data else image_data.from_torchvision
    source = options.data or options.out / "downloads"
    return [Study(name, read(name, source), protocol, options) for name in options.datasets]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = make_options()
    options = parser.parse_args(arguments)
    if options.threads:
        torch.set_num_threads(options.threads)
    try:
        studies = [] if options.report else open_studies(options)
    except ValueError as error:
        parser.error(str(error))
    # Seed by seed, so that a run cut short still compares all methods alike.
    for seed, study in itertools.product(range(options.seeds), studies):
        study.measure_variance(seed)
    for seed, study, optimiser, method in itertools.product(range(options.seeds), studies, options.optimisers, COLUMNS):
        study.train(optimiser, method, seed)
    if not image_report.write(options.out, options.datasets, options.optimisers, list(COLUMNS), options.seeds):
        parser.error(f"{options.out} holds no complete seed yet; run without --report first")


if __name__ == "__main__":
    main()
