"""MNIST and CIFAR-10, and the features that their batches are matched on."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from skimage.feature import hog
from torch.utils.data import TensorDataset

TITLES = {"mnist": "MNIST", "cifar10": "CIFAR-10"}
BATCH_SIZES = {"mnist": 256, "cifar10": 250}
SPLIT_KEYS = ("x_train", "y_train", "x_test", "y_test")


@dataclass(frozen=True)
class Images:
    train: TensorDataset
    test: TensorDataset
    features: np.ndarray
    labels: np.ndarray
    checksum: int


def load(name: str, arrays: list[np.ndarray], rows: int | None, test_rows: int | None, device: str) -> Images:
    """Keeps the first rows of each split, and standardises each channel by the training rows."""
    x, y, x_test, y_test = (array[:end] for array, end in zip(arrays, (rows, rows, test_rows, test_rows), strict=True))
    mean, deviation = x.mean(axis=(0, 1, 2), dtype=np.float64), x.std(axis=(0, 1, 2), dtype=np.float64)

    def tensors(images: np.ndarray, labels: np.ndarray) -> TensorDataset:
        pixels = torch.from_numpy((images - mean) / deviation).float().reshape(*images.shape[:3], -1)
        return TensorDataset(pixels.permute(0, 3, 1, 2).to(device), torch.tensor(labels).long().to(device))

    features = x if name == "mnist" else np.stack([gradient_histograms(image) for image in x])
    checksum = zlib.crc32(b"".join(array.tobytes() for array in (x, y, x_test, y_test)))
    return Images(tensors(x, y), tensors(x_test, y_test), features, y, checksum)


def gradient_histograms(image: np.ndarray) -> np.ndarray:
    return hog(image, orientations=9, pixels_per_cell=(8, 8), cells_per_block=(2, 2), channel_axis=-1)


def from_folder(name: str, folder: Path) -> list[np.ndarray]:
    """Reads `NAME*.npz`. Where it has no test split, its last quarter becomes one."""
    paths = sorted(folder.glob(f"{name}*.npz"))
    if not paths:
        raise ValueError(f"{folder} has no {name}*.npz; add one, or leave out --data to use torchvision")
    with np.load(paths[0]) as file:
        if set(SPLIT_KEYS) <= set(file):
            x, y, x_test, y_test = (file[key] for key in SPLIT_KEYS)
        elif {"x", "y"} <= set(file):
            (x, x_test), (y, y_test) = (np.split(file[key], [len(file["y"]) * 3 // 4]) for key in "xy")
        else:
            raise ValueError(f"{paths[0]} must hold the arrays {', '.join(SPLIT_KEYS)}, or x and y")
    return [x, y.ravel(), x_test, y_test.ravel()]


def from_torchvision(name: str, cache: Path) -> list[np.ndarray]:
    try:
        from torchvision import datasets
    except ImportError as error:
        raise ValueError("torchvision is missing; install it, or give a folder of .npz files with --data") from error
    source = datasets.MNIST if name == "mnist" else datasets.CIFAR10
    splits = [source(cache, train=train, download=True) for train in (True, False)]
    return [np.asarray(array) for split in splits for array in (split.data, split.targets)]
