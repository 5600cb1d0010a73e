"""Networks that we did not write: those with modes, with buffers, and with state that no file can hold."""

import pytest
import torch
from torch import nn

import mec_gym
from mec_gym.learning.tensors import load_tensors, save_tensors
from tests.environments import SHORT
from tests.learning.tiny import TINY

QUIET = {**TINY, "steps": 128, "validations": 1, "progress": False, "bound": False}


class Flat(nn.Module):
    def __init__(self, layout, space):
        super().__init__()
        self.linear = nn.Linear(layout.size, space.n + 1)

    def forward(self, parts):
        both = self.after(self.linear(torch.cat([part.flatten(1) for part in parts.values()], 1)))
        return both[:, 1:], both[:, 0]

    def after(self, outputs):
        return outputs


class Buffered(Flat):
    def __init__(self, layout, space):
        super().__init__(layout, space)
        self.norm = nn.BatchNorm1d(space.n + 1)
        self.register_buffer("order", torch.randperm(space.n + 1))
        self.register_buffer("floor", torch.tensor(-torch.inf))

    def after(self, outputs):
        return self.norm(outputs)[:, self.order].maximum(self.floor)


class Forgetful(Flat):
    def __init__(self, layout, space):
        super().__init__(layout, space)
        self.shift = torch.randn(space.n + 1)

    def after(self, outputs):
        return outputs + self.shift


class WithNotes(Flat):
    def get_extra_state(self):
        return {"note": "text"}

    def set_extra_state(self, state):
        pass


class Sparse(Flat):
    def __init__(self, layout, space):
        super().__init__(layout, space)
        self.register_buffer("links", torch.eye(2).to_sparse())


def test_batch_statistics_and_integer_and_infinite_buffers_are_saved_and_loaded(tmp_path):
    run = mec_gym.train("Offload-v0", network=Buffered, out=tmp_path, **QUIET)
    policies = {"run": run.policy, "loaded": mec_gym.load_agent(tmp_path, Buffered)}
    scores = mec_gym.evaluate("Offload-v0", policies, 2, bound=False, **SHORT).to_dict()["policies"]
    assert scores["run"]["scores"] == scores["loaded"]["scores"]
    resumed = mec_gym.train("Offload-v0", network=Buffered, out=tmp_path, resume=True, steps=256)
    assert resumed.curve[-1][0] == 256

    weights, _ = load_tensors(tmp_path / "agent.safetensors")
    weights["net.linear.bias"][0] = torch.nan
    save_tensors(tmp_path / "agent.safetensors", weights)
    with pytest.raises(mec_gym.InputError, match=r"linear\.bias holds values that are not finite"):
        mec_gym.evaluate("Offload-v0", [mec_gym.load_agent(tmp_path, Buffered)], 1)


@pytest.mark.parametrize(
    ("network", "message"),
    [(Forgetful, "different scores"), (WithNotes, "_extra_state cannot be saved"), (Sparse, "links cannot")],
)
def test_what_cannot_be_saved_is_refused_before_anything_is_written(network, message, tmp_path):
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.train("Offload-v0", network=network, out=tmp_path, **QUIET)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "method",
    [{"tries": 3, "horizon": 2}, {"imitate": "cga", "imitation_share": 1}],
    ids=["vine", "cloning"],
)
def test_actions_are_chosen_in_evaluation_mode_and_gradients_taken_in_training_mode(method):
    modes = set()

    class Watched(Flat):
        def after(self, outputs):
            if len(outputs) > 2:  # not the first check of its shapes
                modes.add((torch.is_grad_enabled(), self.training))
            return outputs

    mec_gym.train("Offload-v0", network=Watched, **{**QUIET, "steps": 256}, **method)
    assert modes == {(False, False), (True, True)}
