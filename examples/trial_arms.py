"""Deals a table of participants into three arms under rules, and writes balance.html."""

import numpy as np

import evensplit

rng = np.random.default_rng(0)
rows = 90
participants = {
    "id": [f"P{row:03}" for row in range(rows)],
    "age": rng.integers(18, 70, rows),
    "baseline": rng.normal(50, 10, rows).round(1),
    "site": rng.choice(["north", "south"], rows),
    # The first twenty live in pairs. A missing value leaves a row free.
    "household": [f"H{row // 2}" if row < 20 else None for row in range(rows)],
}

result = evensplit.split(
    participants, sizes={"placebo": 30, "low": 30, "high": 30}, stratify="site", together="household"
)
print(result)
result.report("balance.html")

arms = [result.group_names[group] for group in result.labels]
print("The first five:", dict(zip(participants["id"][:5], arms[:5], strict=True)))
