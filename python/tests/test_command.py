"""The installed command, and that Python gives what it gives."""

import json
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import evensplit
from support import TIMEOUT

COMMAND = Path(sysconfig.get_path("scripts")) / "evensplit"


def run(*arguments):
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=TIMEOUT)


def assert_same(result, folder, *arguments):
    output = [] if arguments[0] == "score" else ["-o", folder / "labels.npy"]
    done = run(*arguments, *output, "--json", "-")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) | {"seconds": 0} == result.to_dict() | {"seconds": 0}
    if output:
        assert np.load(folder / "labels.npy").tolist() == result.labels.tolist()


def test_version_and_exit_status():
    assert run("--version").stdout.split() == ["evensplit", evensplit.__version__]
    missing = run("split", "no such file.csv", "--groups", 2)
    assert missing.returncode == 2
    assert "no such file.csv" in missing.stderr


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"groups": 4, "seed": 7}, "--groups 4 --seed 7"),
        ({"size": 25, "kernel": "laplace", "bandwidth": 2}, "--size 25 --kernel laplace --bandwidth 2"),
        ({"sizes": {"a": 0.8, "b": 0.2}, "scale": "none"}, "--sizes a=80%,b=20% --scale none"),
        ({"sizes": [10, 50], "method": "vector"}, "--sizes 10,50 --method vector"),
        ({"groups": 3, "columns": [0, 2], "effort": "fast"}, "--groups 3 --columns 0,2 --effort fast"),
        (
            {"groups": 3, "method": "admm", "beta": 2, "eta": 0.1, "max_iterations": 9, "tolerance": 0},
            "--groups 3 --method admm --beta 2 --eta 0.1 --max-iterations 9 --tolerance 0",
        ),
    ],
)
def test_split_of_an_array(points, tmp_path, keywords, flags):
    np.save(tmp_path / "x.npy", points)
    assert_same(evensplit.split(points, **keywords), tmp_path, "split", tmp_path / "x.npy", *flags.split())


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        ({"stratify": ["site", "smoker"]}, "--stratify site --stratify smoker"),
        ({"together": "age", "ignore": "joined"}, "--together age --ignore joined"),
        ({"column_weights": {"age": 3}, "categorical": "age"}, "--column-weights age=3 --categorical age"),
        ({"missing": "east"}, "--missing east"),
    ],
)
def test_split_of_a_table(people, tmp_path, keywords, flags):
    people.to_csv(tmp_path / "people.csv", index=False)
    result = evensplit.split(people, groups=3, **keywords)
    assert_same(result, tmp_path, "split", tmp_path / "people.csv", "--groups", 3, *flags.split())


def test_split_of_typed_columns_as_in_parquet(people, tmp_path):
    people["dose"] = pd.Categorical(np.arange(48) % 3 * 10)
    people["height"] = np.linspace(1.5, 1.9, 48, dtype=np.float32) ** 2
    people["visits"] = pd.array([None, *range(5)] * 8, dtype="Int64")
    people["site"] = people["site"].astype("category")
    people["dose"] = people["dose"].cat.rename_categories(str)
    people.to_parquet(tmp_path / "people.parquet")
    assert_same(evensplit.split(people, groups=3), tmp_path, "split", tmp_path / "people.parquet", "--groups", 3)


def test_score(people, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    assert_same(evensplit.score(people, "site"), tmp_path, "score", tmp_path / "people.csv", "--by", "site")


def test_solve(tmp_path):
    a = scipy.sparse.random(30, 30, density=0.2, random_state=0)
    g = np.random.default_rng(0).normal(size=(30, 3))
    scipy.io.mmwrite(tmp_path / "a.mtx", a)
    np.save(tmp_path / "g.npy", g)
    result = evensplit.solve(a, g, groups=3, weights=[1, 2, 3], maximize=True, seed=5)
    flags = ["--linear", tmp_path / "g.npy", "--groups", 3, "--weights", "1,2,3", "--maximize", "--seed", 5]
    assert_same(result, tmp_path, "solve", tmp_path / "a.mtx", *flags)
