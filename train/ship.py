"""Copy the leaderboard's best PPO agent of each environment into the package. Best is by validation seeds."""

from pathlib import Path

from mec_gym.core.files import write_file
from mec_gym.learning import cards
from mec_gym.sweep import store
from mec_gym.sweep.plan import read_plan

LEADERBOARD = Path(__file__).parents[1] / "configs" / "leaderboard.yaml"


def main() -> None:
    jobs, _, out = read_plan(LEADERBOARD)
    for group in dict.fromkeys(job.group for job in jobs):
        rivals = [job for job in jobs if job.group == group and job.label == cards.SHIPPED_NAME]
        scored = [
            (result["facts"]["validation_score"], job) for job in rivals if (result := store.load(out, job))
        ]
        if len(scored) < len(rivals):
            raise SystemExit(f"{group} has unfinished jobs: run `mec-gym sweep {LEADERBOARD}` first.")
        env = rivals[0].experiment().env
        score, best = (max if env.higher_is_better else min)(scored, key=lambda pair: pair[0])
        for name in (cards.WEIGHTS, cards.CARD):
            write_file(cards.SHIPPED / env.name / name, (store.job_folder(out, best) / name).read_bytes())
        print(f"{best.name}: validation score {score:.4g}")


if __name__ == "__main__":
    main()
