"""ResNet-18, and what is done with it: an epoch of training, a test, and the variance of its gradient."""

from collections.abc import Iterable

import torch
from common import MOMENTUM
from torch import Tensor, nn
from torch.nn.functional import cross_entropy
from torch.utils.data import TensorDataset

CLASSES = 10
# The share that decoupled weight decay takes off every weight at each step.
DECAY = 5e-4


def convolution(inputs: int, outputs: int, size: int, stride: int) -> nn.Module:
    layer = nn.Conv2d(inputs, outputs, size, stride, padding=size // 2, bias=False)
    nn.init.kaiming_normal_(layer.weight, mode="fan_out", nonlinearity="relu")
    return nn.Sequential(layer, nn.BatchNorm2d(outputs))


class Block(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.body = nn.Sequential(
            convolution(inputs, outputs, 3, stride), nn.ReLU(inplace=True), convolution(outputs, outputs, 3, 1)
        )
        self.shortcut = nn.Identity() if stride == 1 else convolution(inputs, outputs, 1, stride)

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu(self.body(x) + self.shortcut(x))


def resnet18(channels: int, width: int) -> nn.Module:
    """The standard network at width 64. Its four stages have 1, 2, 4 and 8 times `width` channels."""
    layers = [convolution(channels, width, 7, 2), nn.ReLU(inplace=True), nn.MaxPool2d(3, 2, padding=1)]
    inputs = width
    for outputs in (width, 2 * width, 4 * width, 8 * width):
        layers += [Block(inputs, outputs), Block(outputs, outputs)]
        inputs = outputs
    return nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(inputs, CLASSES))


class Learner:
    """A network and its optimiser. The seed alone decides the first weights."""

    def __init__(self, data: TensorDataset, width: int, optimiser: str, seed: int) -> None:
        torch.manual_seed(seed)
        images = data.tensors[0]
        self.data = data
        self.model = resnet18(images.shape[1], width).to(images.device, memory_format=torch.channels_last)
        self.weights = list(self.model.parameters())
        self.decays = optimiser in ("SGDW", "SGDWM")
        match optimiser:
            case "Adam":
                self.optimiser = torch.optim.Adam(self.weights, lr=1e-3)
            case "SGDWM":
                self.optimiser = torch.optim.SGD(self.weights, lr=0.1 * (1 - MOMENTUM), momentum=MOMENTUM)
            case _:
                self.optimiser = torch.optim.SGD(self.weights, lr=0.1)

    def loss(self, batch: list[int]) -> Tensor:
        images, labels = self.data[batch]
        return cross_entropy(self.model(images), labels)

    def train(self, batches: Iterable[list[int]]) -> float:
        """Takes a step per batch, and returns the mean loss that the rows met on the way."""
        self.model.train()
        total = 0.0
        for batch in batches:
            self.optimiser.zero_grad()
            loss = self.loss(batch)
            loss.backward()
            if self.decays:
                for weight in self.weights:
                    weight.detach().mul_(1 - DECAY)
            self.optimiser.step()
            total += loss.detach() * len(batch)
        return float(total) / len(self.data)

    @torch.no_grad()
    def error(self, test: TensorDataset) -> float:
        """The percentage of wrong answers."""
        self.model.eval()
        chunks = zip(*(tensor.split(250) for tensor in test.tensors), strict=True)
        return 100 * sum(int((self.model(x).argmax(1) != y).sum()) for x, y in chunks) / len(test)

    def gradient_variance(self, batches: Iterable[list[int]]) -> float:
        """The mean squared distance of a batch's gradient from the epoch's, with the weights held still.

        Batches count by their size, and batch norm uses each batch's own statistics, as it does in training.
        """
        self.model.train()
        mean, square = 0.0, 0.0
        for batch in batches:
            gradient = nn.utils.parameters_to_vector(
                part.contiguous() for part in torch.autograd.grad(self.loss(batch), self.weights)
            ).double()
            share = len(batch) / len(self.data)
            mean += share * gradient
            square += share * gradient.square().sum()
        return float(square - mean.square().sum())

    def state_dict(self) -> dict:
        return {"model": self.model.state_dict(), "optimiser": self.optimiser.state_dict()}

    def load_state_dict(self, state: dict) -> None:
        self.model.load_state_dict(state["model"])
        self.optimiser.load_state_dict(state["optimiser"])
