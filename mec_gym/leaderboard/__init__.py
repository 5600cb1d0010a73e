"""The leaderboard behind `python baselines/leaderboard.py`: its rows, its tables and its entries."""
