"""The memory of a pass through a network: bounded at any size of system, and reused from pass to pass."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.utils.checkpoint import checkpoint

# Sizes are of one layer's hidden vectors. A backward pass holds about six such tables for each round.
WHOLE_NUMBERS = 2**23  # the most for a batch to go through at once
_PIECE_NUMBERS = 2**20
_REUSED_BYTES = 31 * 2**20  # the C library adapts to blocks of up to 32 MiB

Outputs = tuple[Tensor, Tensor]


def in_pieces(network: Callable[..., Outputs], inputs: Sequence[Tensor], numbers: int) -> Outputs:
    """`network(*inputs)`, a few samples at a time, for a batch whose hidden layers hold `numbers` each.

    A piece keeps nothing for its gradient, and is computed again when that is needed. So the memory is that
    of one piece, whatever the size of the batch.
    """
    samples = max(len(inputs[0]) * _PIECE_NUMBERS // numbers, 1)
    outputs = []
    for piece in zip(*(tensor.split(samples) for tensor in inputs), strict=True):
        if torch.is_grad_enabled():
            outputs.append(_recomputed(network, piece))
        else:
            outputs.append(network(*piece))
    scores, values = zip(*outputs, strict=True)
    return torch.cat(scores), torch.cat(values)


def _recomputed(network: Callable[..., Outputs], inputs: Sequence[Tensor]) -> Outputs:
    """By the reentrant checkpoint, which records no graph.

    The other kind leaves small records all through the freed memory, so a process grew by 25 MB for each
    sample of a city.
    """
    asks = torch.empty(0, requires_grad=True)  # without such an input, no gradient would reach the weights
    outputs: Outputs = checkpoint(lambda _, *rest: network(*rest), asks, *inputs, use_reentrant=True)
    return outputs


def reuse_freed_memory() -> None:
    """Free one large block that was never written to, so that later passes reuse each other's memory.

    The C library of Linux gives freed memory back to the system, unless that is under twice the largest
    block that it has seen freed (see `man mallopt`). Each pass would then wait for fresh pages, for about a
    tenth of the time of training.
    """
    torch.empty(_REUSED_BYTES, dtype=torch.uint8)
