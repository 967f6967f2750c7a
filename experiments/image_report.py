"""Tables and plots from the files that `images.py` leaves."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from common import COLOURS, draw_seeds, panels, save_figure, save_tables, spread, table
from image_data import TITLES
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

MEASURES = {"loss": ("Training loss", ".2f"), "error": ("Test error, %", ".1f")}


def write(out: Path, datasets: Sequence[str], optimisers: Sequence[str], methods: Sequence[str], seeds: int) -> bool:
    """Reports the seeds that are complete. False if there is none."""
    tables, ratios = [], {}
    for name in datasets:
        folder = out / name
        if not (variances := complete_seeds(folder, ["variance"], seeds)):
            continue
        title = describe(name, json.loads((folder / "protocol.json").read_text()))
        ratios[title] = variance_ratios([runs["variance"] for runs in variances])
        tables.append(variance_table(title, ratios[title]))
        names = [f"{optimiser}-{method}" for optimiser in optimisers for method in methods]
        if names and (runs := complete_seeds(folder, names, seeds)):
            curves = {
                measure: np.array(
                    [[[record[measure] for record in seed[name]] for seed in runs] for name in names]
                ).reshape(len(optimisers), len(methods), len(runs), -1)
                for measure in MEASURES
            }
            tables += [training_table(title, measure, curves[measure], optimisers, methods) for measure in MEASURES]
            plot_training(title, curves, optimisers, methods, out / f"{name}.png")
    if ratios:
        plot_variance(ratios, out / "variance.png")
        save_tables(out, tables)
    return bool(ratios)


def complete_seeds(folder: Path, names: Sequence[str], seeds: int) -> list[dict[str, list[dict]]]:
    paths = [{name: folder / f"{name}-{seed}.json" for name in names} for seed in range(seeds)]
    complete = [seed for seed in paths if all(path.exists() for path in seed.values())]
    return [{name: json.loads(path.read_text()) for name, path in seed.items()} for seed in complete]


def describe(name: str, protocol: dict) -> str:
    is_full = protocol["rows"] >= 50_000 and protocol["epochs"] >= 100 and protocol["width"] >= 64
    return f"{TITLES[name]}{'' if is_full else ', reduced'}: {protocol['rows']:,} rows, width {protocol['width']}"


def variance_ratios(runs: list[list[dict]]) -> dict[int, dict[str, list[float]]]:
    """By checkpoint and method, each seed's variance over Random's on the same weights."""
    ratios = {}
    for record in (record for run in runs for record in run if "variance" in record):
        for method, variance in record["variance"].items():
            seeds = ratios.setdefault(record["epoch"], {}).setdefault(method, [])
            seeds.append(variance / record["variance"]["Random"])
    return ratios


def variance_table(title: str, ratios: dict[int, dict[str, list[float]]]) -> str:
    methods = [method for method in ratios[0] if method != "Random"]
    rows = [[epoch, *(spread(ratio[method]) for method in methods)] for epoch, ratio in ratios.items()]
    caption = f"{title}. Gradient variance over Random's; seeds: {len(ratios[0]['Random'])}"
    return table(caption, ["Epochs trained", *methods], rows)


def training_table(
    title: str, measure: str, curves: np.ndarray, optimisers: Sequence[str], methods: Sequence[str]
) -> str:
    """`curves` is indexed by optimiser, method, seed and epoch."""
    label, form = MEASURES[measure]
    last = curves[..., -1]
    if measure == "loss":
        # Losses differ a hundredfold between optimisers.
        label, last = f"{label}, log10,", np.log10(np.maximum(last, 1e-12))
    rows = [[name, *(spread(seeds, form) for seeds in row)] for name, row in zip(optimisers, last, strict=True)]
    # Methods share a seed's first weights, so differences within a seed are the sharper comparison.
    differences = (last - last[:, [methods.index("Random")]]).mean(axis=0)
    rows.append(["Mean minus Random's", *(spread(seeds, form) for seeds in differences)])
    caption = f"{title}. {label} at epoch {curves.shape[3]}; seeds: {curves.shape[2]}"
    return table(caption, ["Optimiser", *methods], rows)


def plot_training(
    title: str, curves: dict[str, np.ndarray], optimisers: Sequence[str], methods: Sequence[str], path: Path
) -> None:
    figure, axes = panels(len(MEASURES), len(optimisers), sharex=True, sharey="row")
    for row, (measure, (label, _)) in zip(axes, MEASURES.items(), strict=True):
        for panel, optimiser, by_method in zip(row, optimisers, curves[measure], strict=True):
            for method, seeds in zip(methods, by_method, strict=True):
                draw_seeds(panel, np.arange(seeds.shape[1]) + 1, seeds, method)
            panel.set(title=optimiser if measure == "loss" else None)
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        row[0].set(ylabel=label)
        if curves[measure].max() > 10 * curves[measure].min() > 0:
            row[0].set(yscale="log")
            row[0].yaxis.set(
                major_locator=LogLocator(subs=(1, 3)),
                major_formatter=StrMethodFormatter("{x:g}"),
                minor_formatter=NullFormatter(),
            )
    figure.supxlabel(f"Epoch ({title})", fontsize="medium")
    save_figure(figure, path)


def plot_variance(ratios: dict[str, dict[int, dict[str, list[float]]]], path: Path) -> None:
    figure, axes = panels(1, len(ratios), sharey=True)
    for panel, (title, by_epoch) in zip(axes[0], ratios.items(), strict=True):
        panel.axhline(1, color=COLOURS["Random"], linewidth=1, label="Random")
        methods = [method for method in by_epoch[0] if method != "Random"]
        for method, shift in zip(methods, np.linspace(-0.25, 0.25, len(methods)), strict=True):
            seeds = np.array([ratio[method] for ratio in by_epoch.values()])
            places = np.repeat(np.arange(len(seeds)) + shift, seeds.shape[1])
            panel.plot(places, seeds.ravel(), "o", color=COLOURS[method], markersize=4, alpha=0.8, label=method)
        panel.set_xticks(range(len(by_epoch)), list(by_epoch))
        panel.set_title(title, fontsize="medium")
        panel.set(xlabel="Epochs trained")
    axes[0, 0].set(ylabel="Variance over Random's", ylim=(0, None))
    save_figure(figure, path)
