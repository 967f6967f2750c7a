"""Figure 1: Algorithm 1 at the paper's four settings of beta and eta, beside evensplit's schedule."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from common import METHODS, make_parser, panels, positive, save_figure, save_json, save_tables, spread, table
from quadratics import BATCH_SIZE, Quadratics

import evensplit

SETTINGS = {
    "β = 20, η = 0.01": {"beta": 20, "eta": 0.01},
    "β = 20, η = 1": {"beta": 20, "eta": 1},
    "β = 2,000, η = 1": {"beta": 2000, "eta": 1},
    "β = 200,000, η = 1": {"beta": 200_000, "eta": 1},
    "Schedule": {},
}
PANELS = {"distance_to_binary": "Distance to binary", "fraction_non_binary": "Fraction non-binary", "dual_norm": "‖Λ‖"}


def summarise(result: evensplit.Result) -> dict:
    trace = result.trace
    return {
        "iterations": result.iterations,
        "converged": result.status == "converged",
        "binary": not result.rounded,
        "fraction_non_binary": float(trace["fraction_non_binary"][-1]),
        "largest_dual": float(trace["dual_norm"].max()),
        "last_dual": float(trace["dual_norm"][-1]),
        "imbalance": result.imbalance,
    }


def summary_table(summaries: dict[str, list[dict]]) -> str:
    rows = []
    for setting, runs in summaries.items():
        seeds = {key: [run[key] for run in runs] for key in runs[0]}
        counts = [f"{sum(seeds[key])} of {len(runs)}" for key in ("converged", "binary")]
        forms = {"fraction_non_binary": ".3f", "largest_dual": ",.1f", "last_dual": ",.1f", "imbalance": ".2f"}
        iterations = "; ".join(f"{count:,}" for count in seeds["iterations"])
        rows.append([setting, iterations, *counts, *(spread(seeds[key], form) for key, form in forms.items())])
    header = ["Setting", "Iterations", "Converged", "Assignment", "Non-binary", "Largest ‖Λ‖", "Last ‖Λ‖", "Imbalance"]
    return table("Where ADMM ends", header, rows)


def plot(traces: dict[str, np.ndarray], path: Path) -> None:
    figure, axes = panels(len(traces), 1 + len(PANELS), sharex="row")
    for (residuals, *others), (setting, trace) in zip(axes, traces.items(), strict=True):
        for name, colour in (("h", "#0072b2"), ("p", "#e69f00")):
            residuals.loglog(trace["iteration"], trace[name], color=colour, linewidth=0.8, label=name)
        residuals.set(ylabel=setting)
        for panel, name in zip(others, PANELS, strict=True):
            panel.plot(trace["iteration"], trace[name], color="black", linewidth=0.8)
            panel.set(ylim=(0, None))
    for panel, title in zip(axes[0], ["Residuals", *PANELS.values()], strict=True):
        panel.set(title=title)
    figure.supxlabel("Iteration", fontsize="medium")
    save_figure(figure, path)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__, "convergence")
    parser.add_argument("--rows", type=positive, default=80, help="(%(default)s)")
    parser.add_argument("--max-iterations", type=positive, default=500_000, help="for fixed beta (%(default)s)")
    options = parser.parse_args(arguments)
    if options.rows <= BATCH_SIZE:
        parser.error(f"--rows must make two or more batches of {BATCH_SIZE}")

    summaries, traces = {setting: [] for setting in SETTINGS}, {}
    for seed in range(options.seeds):
        points = Quadratics.draw(options.rows, seed).minimisers()
        common = {"size": BATCH_SIZE, "trace": True, "seed": seed, "threads": options.threads, **METHODS["Matrix"]}
        for setting, fixed in SETTINGS.items():
            result = evensplit.split(
                points, max_iterations=options.max_iterations if fixed else None, **fixed, **common
            )
            summaries[setting].append(summarise(result))
            traces.setdefault(setting, result.trace)
    save_json(options.out / "summary.json", summaries)
    plot(traces, options.out / "convergence.png")
    save_tables(options.out, [summary_table(summaries)])


if __name__ == "__main__":
    main()
