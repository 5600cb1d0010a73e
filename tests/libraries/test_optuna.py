from examples import tune


def test_the_example_tunes_on_validation_scores(capsys):
    study = tune.main(trials=2, steps=1024, episodes=3)
    assert len({trial.value for trial in study.trials}) == 2 and "cga" in capsys.readouterr().out
