"""The networks save work in many ways. None of them may change a result or a gradient."""

import pytest
import torch
from gymnasium import spaces

from mec_gym.config.training import Training
from mec_gym.core import registry
from mec_gym.core.layout import AHEAD
from mec_gym.learning.networks import graph, memory, policies, tables
from mec_gym.learning.networks.distributions import Choices
from mec_gym.learning.networks.graph import Graph
from mec_gym.learning.networks.grid import FORBIDDEN
from mec_gym.learning.networks.kinds import SYSTEM

FORMS = [
    ("Offload-v0", {}),
    ("Offload-v0", {"window": 1}),
    ("MultiAP-v0", {"control": "direct"}),
    ("MultiAPJobs-v0", {"control": "weights"}),
    ("MultiAPMobile-v0", {}),
    ("OFDMAQueue-v0", {}),
    ("OFDMADeadline-v0", {"control": "direct"}),
    ("Admission-v0", {}),
]


def spaces_of(name, observation="raw", **fields):
    env = registry.find_env(name)
    simulator = env.make_simulator(env.make_scenario(observation=observation, **fields), 1)
    return simulator.layout, simulator.action_space


def random_observations(layout, share, count=6):
    """About `share` of all that can be absent or masked is not, each entry by itself."""
    observations = torch.randn(count, layout.size, dtype=torch.float64)
    for name, table in layout.split(observations).items():
        if layout[name].features[0] in ("present", "allowed"):
            chance = share**2 if len(layout[name].axes) == 2 else share
            table[..., 0] = torch.rand(table.shape[:-1]) < chance
    return observations


def plain_graph(net, parts):
    """The graph network as its equations read, with every node and cell computed in full."""
    layout = net.layout
    kinds = net.kinds
    count = len(next(iter(parts.values())))

    def presence(name):
        return parts[name][..., :1] if layout[name].features[0] == "present" else 1

    def features(name):
        if AHEAD in layout[name].axes:
            return (parts[name].transpose(-1, -2) @ net.basis).flatten(-2)
        return parts[name]

    def mean(kind):
        present = presence(kinds.homes[kind][0]) if kinds.homes[kind] else 1
        return (nodes[kind] * present).sum(1) / max(layout.sizes[kind], 1)

    def exp(hidden):
        return hidden.clamp(-15, 15).exp()

    nodes = {}
    for kind, names in kinds.homes.items():
        own = [features(name) for name in names] or [torch.zeros(count, layout.sizes[kind], 1).double()]
        nodes[kind] = net.embed[f"of_{kind}"](torch.cat(own, -1))
    if kinds.cell_part:
        cells = net.embed_cell(parts[kinds.cell_part]) + nodes[SYSTEM][:, None, None]
        cells = cells + nodes[net.rows][:, :, None] + nodes[net.columns][:, None]

    for layers in net.rounds:
        pooled = [mean(kind) for kind in nodes if kind != SYSTEM]
        nodes[SYSTEM] = nodes[SYSTEM] + layers[SYSTEM](torch.cat([nodes[SYSTEM], *pooled], -1))
        for place, kind in enumerate(kinds.order):
            pools = []
            if kinds.cell_part and kind in (net.rows, net.columns):
                pools.append((exp(cells) * presence(kinds.cell_part)).sum(2 if kind == net.rows else 1))
            for name, (first, second) in kinds.joins.items():
                weights = (net.gates[name](parts[name]).clamp(max=15).exp() * presence(name))[..., 0]
                if kind == first:
                    pools.append(weights @ exp(nodes[second]))
                elif kind == second:
                    pools.append(weights.mT @ exp(nodes[first]))
            heard = [nodes[kind], nodes[SYSTEM][:, None].expand_as(nodes[kind])]
            heard += [(pool + 0.05).log() for pool in pools]
            nodes[kind] = nodes[kind] + layers[f"node{place}"](torch.cat(heard, -1))
        if "cell" in layers:
            update = layers["cell"]
            mixed = update.own(cells) + update.row(nodes[net.rows])[:, :, None]
            cells = cells + update.out((mixed + update.column(nodes[net.columns])[:, None]).relu())

    pieces = [net.row_head(nodes[net.rows])] if net.row_entries else []
    if layout.form.on_cells:
        pieces.append(net.cell_head(cells)[..., 0])
    scores = torch.cat(pieces, 2)
    scores = (scores.mT if layout.form.chooser == "column" else scores).flatten(1)
    if layout.form.rejects:
        feasible = parts["allowed"][:, 1:, 0] > 0.5
        scores = torch.where(feasible, scores, FORBIDDEN)
        hidden = cells.flatten(1, 2) if layout.form.on_cells else nodes[net.rows]
        favoured = (scores.detach().softmax(1)[..., None] * hidden).sum(1)
        margin = net.margin(torch.cat([nodes[SYSTEM], favoured], -1))
        best = torch.where(feasible.any(1, keepdim=True), scores.amax(1, keepdim=True), 0.0)
        scores = torch.cat([best + margin, scores], 1)
    return scores, net.value(torch.cat([nodes[SYSTEM], mean(net.rows)], -1))[:, 0]


def with_gradients(module, *outputs):
    """The outputs, and the gradient of an uneven sum of them."""
    loss = sum(output.sin().sum() for output in outputs)
    module.zero_grad()
    loss.backward()
    return outputs, [weights.grad for weights in module.parameters()]


def assert_plain(layout, space, observations, rounds=2):
    net = Graph(layout, space, 8, rounds).double()
    results = []
    for scores, value in (net(layout.split(observations)), plain_graph(net, layout.split(observations))):
        if layout.masked:
            allowed = layout.mask(observations).clone()
            allowed[:, 0] = True
            scores = torch.where(allowed, scores, FORBIDDEN).softmax(1)
        results.append(with_gradients(net, scores, value))
    torch.testing.assert_close(*results)


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        yield


@pytest.fixture(autouse=True)
def lists_at_any_size(monkeypatch):
    monkeypatch.setattr(tables, "_LISTED_LEAST", 0)
    monkeypatch.setattr("mec_gym.learning.networks.kinds._SMALL_GRID", 0)


@pytest.fixture
def small_pieces(monkeypatch):
    def use():
        monkeypatch.setattr(graph, "WHOLE_NUMBERS", 0)
        monkeypatch.setattr(policies, "WHOLE_NUMBERS", 0)
        monkeypatch.setattr(memory, "_PIECE_NUMBERS", 1)

    return use


@pytest.mark.parametrize(("name", "fields"), FORMS)
@pytest.mark.parametrize("share", [0.0, 0.1, 0.9])
@pytest.mark.parametrize("rounds", [1, 3])
def test_the_graph_network_computes_its_equations(name, fields, share, rounds):
    layout, space = spaces_of(name, **fields)
    assert_plain(layout, space, random_observations(layout, share), rounds)


@pytest.mark.parametrize("name", ["Offload-v0", "OFDMAQueue-v0"])
def test_huge_features_meet_the_limit_on_exponents(name):
    layout, space = spaces_of(name)
    observations = random_observations(layout, 0.9)
    for table in layout.split(observations).values():
        table[..., 1:] *= 1000
    assert_plain(layout, space, observations)


@pytest.mark.parametrize("name", ["Offload-v0", "MultiAPMobile-v0"])
def test_a_graph_in_pieces_computes_the_same(name, small_pieces):
    small_pieces()
    layout, space = spaces_of(name)
    assert_plain(layout, space, random_observations(layout, 0.1))


@pytest.mark.parametrize(("network", "observation"), [("shared", "features"), ("graph", "raw")])
def test_a_large_batch_keeps_no_hidden_layer_for_its_gradient(network, observation, small_pieces):
    layout, space = spaces_of("Offload-v0", observation)
    options = Training(network=network, width=64)
    policy = policies.SharedPolicy(layout.space(), space, lambda _: 0.0, layout, options).double()
    observations = random_observations(layout, 0.9)

    def evaluated():
        kept = []

        def keep(tensor):
            kept.append(tensor.numel())
            return tensor

        with torch.autograd.graph.saved_tensors_hooks(keep, lambda tensor: tensor):
            distribution, values = policy.read(observations)
        return with_gradients(policy, distribution.entropy(), values()), sum(kept)

    whole, kept_whole = evaluated()
    small_pieces()
    pieces, kept_in_pieces = evaluated()
    torch.testing.assert_close(pieces, whole)
    assert kept_in_pieces < 2 * observations.numel() < kept_whole


@pytest.mark.parametrize("options", [2, 7, 8])
def test_choices_agree_with_torch_and_draw_by_the_order_of_their_scores(options):
    scores = torch.randn(50, 3, options)
    choices = Choices(scores.flatten(1), spaces.MultiDiscrete([options] * 3))
    reference = torch.distributions.Categorical(logits=scores)
    torch.manual_seed(1)
    actions = choices.sample()
    torch.manual_seed(1)
    gumbel = -(-torch.rand(scores.shape).log()).log()
    assert torch.equal(actions, (scores + gumbel).argmax(2))
    torch.testing.assert_close(choices.log_prob(actions), reference.log_prob(actions).sum(1))
    torch.testing.assert_close(choices.entropy(), reference.entropy().sum(1))


def test_probing_a_users_network_leaves_its_statistics_alone():
    class Normalised(torch.nn.Module):
        def __init__(self, layout, space):
            super().__init__()
            self.norm = torch.nn.BatchNorm1d(1)
            self.scores = graph.score_count(space)

        def forward(self, parts):
            value = self.norm(parts["task"][:, :1])
            return value.expand(-1, self.scores), value

    module = policies.checked_network(Normalised, *spaces_of("Offload-v0"))
    assert module.training
    assert module.norm.running_mean.item() == 0
