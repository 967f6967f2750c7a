"""The sampler under Lightning, Accelerate and torchdata, in one process."""

import itertools
import json

import pytest
from accelerate import Accelerator
from lightning.pytorch.callbacks import LambdaCallback
from torchdata.stateful_dataloader import StatefulDataLoader

from frameworks import FEATURES, Recorder, fit, make_loader, make_sampler, make_trainer, one_pass, reference

pytestmark = pytest.mark.filterwarnings("ignore:::lightning", "ignore:::torchdata")

WORKERS = [{}, {"num_workers": 2}, {"num_workers": 1, "persistent_workers": True}]


@pytest.mark.parametrize("workers", WORKERS)
def test_lightning_trains_on_each_epoch_in_turn(workers):
    assert fit(make_loader(**workers), max_epochs=3)[0] == reference(3)


def test_lightning_resumes_at_the_saved_epoch(tmp_path):
    saved = tmp_path / "saved.ckpt"
    fit(make_loader(), max_epochs=2)[1].save_checkpoint(saved)
    assert fit(make_loader(), saved, max_epochs=4)[0] == reference(4)[2:]
    # Workers fetch before Lightning sets the epoch, so the manual asks for this call.
    sampler = make_sampler()
    sampler.set_epoch(2)
    assert fit(make_loader(sampler, num_workers=1), saved, max_epochs=4)[0] == reference(4)[2:]


def test_lightning_resumes_a_stateful_loader_mid_epoch(tmp_path):
    def save(trainer, *_):
        if trainer.global_step == 11:
            trainer.save_checkpoint(tmp_path / "saved.ckpt")

    options = {"loader": StatefulDataLoader, "num_workers": 1}
    fit(make_loader(**options), max_epochs=2, callbacks=[LambdaCallback(on_train_batch_end=save)])
    _, second, third = reference(3)
    assert fit(make_loader(**options), tmp_path / "saved.ckpt", max_epochs=3)[0] == [second[3:], third]


def test_lightning_predict_says_what_to_use():
    with pytest.raises(TypeError, match=r"To predict, use DataLoader\(dataset, batch_size="):
        make_trainer().predict(Recorder(), make_loader())


@pytest.mark.parametrize("workers", WORKERS[:2])
def test_accelerate_sets_the_epoch(workers):
    loader = Accelerator(cpu=True).prepare(make_loader(**workers))
    passes = [one_pass(loader), one_pass(loader)]
    loader.set_epoch(0)
    assert [*passes, one_pass(loader)] == [*reference(2), *reference(1)]


@pytest.mark.parametrize("workers", WORKERS)
@pytest.mark.parametrize("taken", [0, 3, 8, 9], ids=["start", "middle", "last batch", "finished"])
def test_a_stateful_loader_resumes_exactly(workers, taken):
    loader = make_loader(loader=StatefulDataLoader, **workers)
    one_pass(loader)
    seen = one_pass(itertools.islice(loader, taken))
    resumed = make_loader(loader=StatefulDataLoader, **workers)
    resumed.load_state_dict(loader.state_dict())
    if taken <= len(loader):
        seen += one_pass(resumed)
    assert [seen, one_pass(resumed)] == reference(3)[1:]


def saved_state():
    batches = iter(make_sampler())
    next(batches)
    return json.loads(json.dumps(batches.state_dict()))


def test_the_state_is_plain_data_with_a_version():
    state = saved_state()
    assert (state["version"], state["epoch"], state["position"]) == (1, 0, 1)
    with pytest.raises(ValueError, match="has version 2"):
        iter(make_sampler()).load_state_dict(state | {"version": 2})


def test_a_state_from_other_settings_or_data_is_noticed():
    with pytest.raises(ValueError, match="saved with batch_size=8, but now batch_size=9"):
        iter(make_sampler(9)).load_state_dict(saved_state())
    batches = iter(make_sampler(features=FEATURES[::-1]))
    batches.load_state_dict(saved_state())
    with pytest.warns(UserWarning, match="differ from those that were saved"):
        next(batches)
