"""One of the two processes of test_distributed.py. It writes what each scenario gave it as JSON."""

import json
import os
import sys
import warnings
from pathlib import Path

import torch.distributed as dist
from accelerate import Accelerator

from evensplit import _ranks
from frameworks import FEATURES, fit, make_loader, make_sampler, one_pass

RANK = int(os.environ["RANK"])


def failure(action):
    try:
        action()
    except (TypeError, ValueError) as error:
        return str(error)
    return None


def in_turn(action):
    """Rank 0 acts, then rank 1."""
    for rank in range(2):
        if rank == RANK:
            outcome = action()
        dist.barrier()
    return outcome


def with_other_features():
    sampler = make_sampler(10, FEATURES[::-1] if RANK else FEATURES)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return {"batches": list(sampler), "warnings": [str(warning.message) for warning in caught]}


def main():
    seen = {}
    early = make_sampler()
    dist.init_process_group("gloo")
    seen["plain"] = [list(early), list(early)]
    seen["whole"] = list(make_sampler(num_replicas=1))

    _ranks._CHUNK_BYTES = 100
    store = dist.group.WORLD.get_group_store()
    seen["other features"] = in_turn(with_other_features)
    seen["left in store"] = [store.check([f"evensplit/60/10/0/1{end}"]) for end in ("", "/0/0", "/0/200")]
    seen["other seeds"] = in_turn(lambda: failure(lambda: list(make_sampler(11, seed=RANK))))

    ddp = {"strategy": "ddp", "devices": 2, "max_epochs": 2}
    seen["lightning default"] = failure(lambda: fit(make_loader(), **ddp))
    seen["lightning"] = fit(make_loader(), use_distributed_sampler=False, **ddp)[0]

    accelerator = Accelerator(cpu=True)
    loader = accelerator.prepare(make_loader())
    seen["accelerate"] = [one_pass(loader), one_pass(loader)]
    seen["accelerate length"] = len(loader)
    seen["accelerate twice"] = failure(
        lambda: one_pass(accelerator.prepare(make_loader(make_sampler(num_replicas=2, rank=RANK))))
    )

    Path(sys.argv[1]).write_text(json.dumps(seen))
    dist.barrier()
    dist.destroy_process_group()


if __name__ == "__main__":
    main()
