"""Two real gloo processes on 127.0.0.1. They start once and run every scenario of rank.py."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from frameworks import reference
from support import TIMEOUT, flat


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """For each scenario, what rank 0 and rank 1 got."""
    files = [tmp_path_factory.mktemp("rank") / "seen.json" for _ in range(2)]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    loopback = socket.if_indextoname(1)
    shared = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "WORLD_SIZE": "2", "GLOO_SOCKET_IFNAME": loopback}
    ranks = [
        subprocess.Popen(
            [sys.executable, Path(__file__).with_name("rank.py"), file],
            env=os.environ | shared | {"RANK": str(rank), "LOCAL_RANK": str(rank)},
        )
        for rank, file in enumerate(files)
    ]
    try:
        assert [rank.wait(3 * TIMEOUT) for rank in ranks] == [0, 0]
    finally:
        for rank in ranks:
            rank.kill()
    first, second = (json.loads(file.read_text()) for file in files)
    return {scenario: [first[scenario], second[scenario]] for scenario in first}


@pytest.mark.parametrize("scenario", ["plain", "lightning"])
def test_ranks_take_turns_at_each_epochs_batches(seen, scenario):
    assert seen[scenario] == [[batches[rank::2] for batches in reference(2)] for rank in range(2)]


def test_one_replica_gets_everything(seen):
    assert seen["whole"] == reference(1) * 2


def test_a_rank_that_disagrees_adopts_the_others_batches(seen):
    first, second = seen["other features"]
    assert flat(first["batches"] + second["batches"]) == list(range(60))
    assert first["warnings"] == []
    assert "rank 1 found other batches than rank 0" in second["warnings"][0]
    assert seen["left in store"] == [[True, False, False]] * 2


def test_seeds_that_differ_are_refused(seen):
    assert "the same seed on every rank" in seen["other seeds"][1]


def test_lightning_names_the_setting_to_change(seen):
    assert all("Trainer(use_distributed_sampler=False)" in message for message in seen["lightning default"])


def test_accelerate_deals_the_batches_once(seen):
    assert seen["accelerate length"] == [4, 4]
    for epoch, batches in enumerate(reference(2)):
        # Accelerate fills the short batch from the start of the epoch.
        batches[-1] += batches[0][:4]
        assert [passes[epoch] for passes in seen["accelerate"]] == [batches[0::2], batches[1::2]]
    assert all("dealt twice" in message for message in seen["accelerate twice"])
