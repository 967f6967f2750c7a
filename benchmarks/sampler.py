"""Gradient variance under matched batches, and what a call from Python costs beside the command.

    python benchmarks/sampler.py DATA [--command PATH]

DATA holds mnist.npz, as Keras distributes it. Install evensplit[torch] from a release build first.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

import evensplit
from evensplit.torch import MatchedBatchSampler

ROWS, BATCH_SIZE, SEEDS, REPEATS, THREADS = 8000, 125, 3, 5, 2
VARIANCE_TARGET, COST_TARGET = 0.33, 1.1


def gradient_variance(model, images, labels, batches):
    """The mean squared distance between a batch's gradient and the gradient on all rows."""

    def gradient(rows):
        loss = torch.nn.functional.cross_entropy(model(images[rows]), labels[rows])
        return torch.cat([part.flatten() for part in torch.autograd.grad(loss, list(model.parameters()))])

    whole = gradient(slice(None))
    return statistics.mean(float((gradient(batch) - whole).square().sum()) for batch in batches)


def variance_ratios(images, labels, seed):
    """Each way of batching, relative to the mean of ten shuffles, for one fresh 784-128-10 MLP."""
    torch.manual_seed(seed)
    model = torch.nn.Sequential(
        torch.nn.Flatten(), torch.nn.Linear(784, 128), torch.nn.ReLU(), torch.nn.Linear(128, 10)
    )
    shuffles = [torch.randperm(ROWS).split(BATCH_SIZE) for _ in range(10)]
    shuffled = statistics.mean(gradient_variance(model, images, labels, batches) for batches in shuffles)

    def sampler(features, **options):
        return MatchedBatchSampler(features, BATCH_SIZE, seed=seed, reshuffle=False, **options)

    ways = {
        "stratified only": sampler(images, labels=labels, method="random"),
        "matched on pixels": sampler(images),
        "matched with labels": sampler(images, labels=labels),
        "matched with labels, flattened": sampler(images.flatten(1), labels=labels),
    }
    return {name: gradient_variance(model, images, labels, batches) / shuffled for name, batches in ways.items()}


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def cost(pixels, size, command):
    """The best time of each, run in turn. Both start from the same file, and must give the same groups."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder) / "pixels.npy", Path(folder) / "labels.npy"
        np.save(source, pixels)
        flags = ["--size", str(size), "--threads", str(THREADS), "--quiet", "-o", output]
        results = []

        def from_python():
            results.append(evensplit.split(np.load(source, mmap_mode="r"), size=size, threads=THREADS))

        def from_command():
            subprocess.run([command, "split", source, *flags], check=True)

        times = [(seconds(from_python), seconds(from_command)) for _ in range(REPEATS)]
        if not np.array_equal(results[-1].labels, np.load(output)):
            sys.exit("Python and the command gave different groups; build both from one commit")
    return np.min(times, axis=0)


def judge(line, value, target):
    print(f"{line}{value:.3f}  (target <= {target}: {'met' if value <= target else 'MISSED'})")
    return value <= target


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--command", default="target/release/evensplit", help="the binary that cargo builds")
    arguments = parser.parse_args()
    mnist = np.load(arguments.data / "mnist.npz")
    pixels = mnist["x_train"]
    images = torch.tensor(pixels[:ROWS], dtype=torch.float32) / 255
    labels = torch.tensor(mnist["y_train"][:ROWS], dtype=torch.int64)
    met = []

    print(f"Gradient variance over a shuffle's, mean of {SEEDS} seeds")
    runs = [variance_ratios(images, labels, seed) for seed in range(SEEDS)]
    for name in runs[0]:
        ratio = statistics.mean(run[name] for run in runs)
        if "labels" in name:
            met.append(judge(f"  {name:<34}", ratio, VARIANCE_TARGET))
        else:
            print(f"  {name:<34}{ratio:.3f}")

    print(f"Time from Python over the command's, best of {REPEATS}")
    for rows, size in ((ROWS, BATCH_SIZE), (len(pixels), 250)):
        python, command = cost(pixels[:rows], size, arguments.command)
        met.append(judge(f"  {rows:>6} rows: {python:5.2f} s / {command:5.2f} s =  ", python / command, COST_TARGET))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
