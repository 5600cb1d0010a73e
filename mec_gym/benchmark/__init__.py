"""The speed benchmark behind `python eval/speed.py`."""
