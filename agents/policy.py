"""A policy scores tokens. It may be a network in torch or ONNX, or a rule written by hand."""

from collections.abc import Callable

import numpy as np

Policy = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From tokens (batch x tokens x features) and a mask to a value per token."""

MASKED = -1e9
"""The value that a network gives a masked token."""

CHUNK_TOKENS = 4096


def in_chunks(policy: Policy) -> Policy:
    """The same policy, run on as many rows at a time as stay in the processor's cache."""

    def values(tokens: np.ndarray, mask: np.ndarray) -> np.ndarray:
        rows = max(1, CHUNK_TOKENS // mask.shape[1])
        if len(mask) <= rows:
            return policy(tokens, mask)
        return np.concatenate(
            [policy(tokens[at : at + rows], mask[at : at + rows]) for at in range(0, len(mask), rows)]
        )

    return values


def best_allowed(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each row's allowed action of the highest value, whatever the policy said of the others."""
    actions: np.ndarray = np.where(mask, np.nan_to_num(values, nan=MASKED), -np.inf).argmax(axis=1)
    return actions
