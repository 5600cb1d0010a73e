import gzip
import json

import pytest

import mec_gym
from mec_gym.core.registry import env_ids
from tests.worked_cases import worked_cases

PROBLEM = worked_cases("offload")[2].values[0]


def test_solve_reads_a_file(cli, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(PROBLEM))
    code, out, _ = cli("solve", tmp_path / "p.json", "--method", "mga", "--set", "epsilon=2", "--json")
    assert code == 0 and json.loads(out) == mec_gym.solve(PROBLEM, "mga", epsilon=2).to_dict()
    assert "total_cost: 5\n" in cli("solve", tmp_path / "p.json")[1]


def test_list_names_every_id(cli):
    out = cli("list")[1]
    assert all(env_id.removeprefix("mec_gym/") in out for env_id in env_ids()) and "exact-fair" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train --env Ofload-v0", "Did you mean 'Offload-v0'"),
        ("train --set sevrers=3", "Did you mean 'servers'"),
        ("train --set server_capacity=-3", "server_capacity"),
        ("train --set learning_rate=.nan", "learning_rate"),
        ("train --set servers", "key=value"),
        ("train --set servers=1e9", "servers"),
        ("train --steps 0", "steps"),
        ("train --oracle cgaa", "Did you mean 'cga'"),
        ("train --trace missing.csv", "missing.csv"),
        ("train --env OFDMA-v0 --trace empty.csv", "takes no trace"),
        ("train --trace empty.csv", "empty.csv"),
        ("train --trace cut.csv.gz", "cut.csv.gz"),
        ("train --config missing.yaml", "missing.yaml"),
        ("train --out empty.csv/run", "Cannot write"),
        ("train --resume nowhere", "nowhere has no config.yaml"),
        ("eval --policy cag", "Did you mean 'cga'"),
        ("eval --policy runs/none", "does not exist"),
        ("eval --policy empty.csv", "not a run folder"),
        ("eval --episodes 0", "episodes"),
        ("eval --seed -1", "seed"),
        ("solve bad.json", "bad.json: delay must be a table of 2 × 1"),
        ("solve good.json --method exacts", "Did you mean 'exact'"),
        ("solve good.json --method mga --set epsilom=1", "Did you mean 'epsilon'"),
        ("config Ofload", "Did you mean 'Offload-v0'"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, tmp_path, monkeypatch, trace, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "cut.csv.gz").write_bytes(gzip.compress(trace.read_bytes())[:-200])
    (tmp_path / "good.json").write_text(json.dumps(PROBLEM))
    (tmp_path / "bad.json").write_text(json.dumps({**PROBLEM, "delay": [[1]]}))
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "") and err.count("Error: ") == 1 and message in err
    assert len(list(tmp_path.iterdir())) == 4


def test_an_unknown_field_gets_the_nearest_three_and_the_command_for_the_rest(cli):
    code, _, err = cli("train", "--set", "server_capasity=3")
    assert (
        code == 2 and "server_capacity" in err and "mec-gym config Offload-v0" in err and err.count(",") == 2
    )
