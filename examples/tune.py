"""Tune training with Optuna. Trials see validation scores alone; the unseen episodes are played once."""

import optuna

import mec_gym

ENV = "mec_gym/Offload-v0"


def main(trials: int = 10, steps: int = 50_000, episodes: int = 200) -> optuna.Study:
    policies = {}

    def objective(trial: optuna.Trial) -> float:
        run = mec_gym.train(
            ENV,
            steps=steps,
            learning_rate=trial.suggest_float("learning_rate", 1e-3, 1e-2, log=True),
            entropy_weight=trial.suggest_float("entropy_weight", 0.003, 0.1, log=True),
            progress=False,
        )
        policies[trial.number] = run.policy
        return run.validation_score

    study = optuna.create_study(direction="minimize", sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=trials)
    print(mec_gym.evaluate(ENV, {"tuned": policies[study.best_trial.number], "cga": "cga"}, episodes))
    return study


if __name__ == "__main__":
    main()
