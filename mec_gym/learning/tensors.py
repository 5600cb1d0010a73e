"""Tensor files. The format is safetensors: a JSON header and raw numbers, so loading runs no code."""

from collections.abc import Mapping
from pathlib import Path

import safetensors
import safetensors.torch
from torch import Tensor

from mec_gym.core.errors import InputError
from mec_gym.files.atomic import write_file


def save_tensors(path: Path, tensors: Mapping[str, Tensor], notes: Mapping[str, str] | None = None) -> None:
    """Write atomically. `notes` go in the header."""
    copies = {name: tensor.detach().cpu().clone().contiguous() for name, tensor in tensors.items()}
    write_file(path, safetensors.torch.save(copies, dict(notes) if notes else None))


def load_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, str]]:
    """The tensors and the notes."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            names = file.keys()
            return {name: file.get_tensor(name).clone() for name in names}, file.metadata() or {}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except safetensors.SafetensorError as error:
        with path.open("rb") as stream:
            start = stream.read(9)
        if start.startswith((b"PK", b"\x80")) and not start.endswith(b"{"):
            raise InputError(
                f"{path} is a pickle or zip archive, which could run code; mec-gym loads tensors alone."
            ) from None
        raise InputError(f"{path} is cut off, or is not a safetensors file ({error}).") from None
