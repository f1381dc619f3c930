"""The transformer that gives each token its Q-value."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from satchel.agents.card import Card, NetworkSettings
from satchel.agents.policy import MASKED, Policy, in_chunks
from satchel.envs.episodes import GAIN


class Block(nn.Module):
    """Self-attention and a feed-forward layer, each on a residual path."""

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__()
        width = settings.width
        self.heads = settings.heads
        self.head_width = width // settings.heads
        self.norm_before = settings.norm == "before"
        self.project = nn.Linear(width, 3 * width)
        self.combine = nn.Linear(width, width)
        self.dropout = nn.Dropout(settings.dropout) if settings.dropout else nn.Identity()
        self.feedforward = nn.Sequential(
            nn.Linear(width, settings.feedforward), nn.ReLU(), self.dropout, nn.Linear(settings.feedforward, width)
        )
        self.attention_norm = nn.LayerNorm(width)
        self.feedforward_norm = nn.LayerNorm(width)

    def forward(self, hidden: Tensor, bias: Tensor) -> Tensor:
        if self.norm_before:
            hidden = hidden + self.dropout(self.attend(self.attention_norm(hidden), bias))
            result: Tensor = hidden + self.dropout(self.feedforward(self.feedforward_norm(hidden)))
        else:
            hidden = self.attention_norm(hidden + self.dropout(self.attend(hidden, bias)))
            result = self.feedforward_norm(hidden + self.dropout(self.feedforward(hidden)))
        return result

    def attend(self, hidden: Tensor, bias: Tensor) -> Tensor:
        batch, tokens, width = hidden.shape
        parts = self.project(hidden).reshape(batch, tokens, 3, self.heads, self.head_width).permute(2, 0, 3, 1, 4)
        query, key, value = parts.unbind()
        weights = torch.softmax(query @ key.transpose(-1, -2) * self.head_width**-0.5 + bias, dim=-1)
        mixed = (self.dropout(weights) @ value).transpose(1, 2).reshape(batch, tokens, width)
        combined: Tensor = self.combine(mixed)
        return combined


class QNetwork(nn.Module):
    """Tokens and a mask in, a Q-value per token out. Reordering the tokens reorders the values and changes none.

    With shaping, Q is the token's known `gain` plus what the network adds for the steps after it.
    """

    def __init__(self, card: Card) -> None:
        super().__init__()
        settings, width = card.network, card.network.width
        self.gain = card.features.index(GAIN) if card.shaped and GAIN in card.features else None
        self.embed = nn.Sequential(nn.Linear(len(card.features), width), nn.ReLU(), nn.Linear(width, width))
        self.blocks = nn.ModuleList(Block(settings) for _ in range(settings.layers))
        self.norm = nn.LayerNorm(width) if settings.norm == "before" else nn.Identity()
        self.head = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, tokens: Tensor, action_mask: Tensor) -> Tensor:
        present = action_mask | (tokens.abs().sum(-1) > 0)
        # A large finite bias, unlike minus infinity, leaves a row of nothing but padding free of NaN.
        bias = ((~present).to(tokens.dtype) * MASKED)[:, None, None, :]
        hidden = self.embed(tokens)
        for block in self.blocks:
            hidden = block(hidden, bias)
        values: Tensor = self.head(self.norm(hidden)).squeeze(-1)
        if self.gain is not None:
            values = values + tokens[..., self.gain]
        return values.masked_fill(~action_mask, MASKED)

    def policy(self, threads: int | None = None) -> Policy:
        """The network as a function of arrays, without dropout or gradients."""
        device = next(self.parameters()).device

        def values(tokens: np.ndarray, mask: np.ndarray) -> np.ndarray:
            if self.training:
                self.eval()
            with torch.inference_mode(), using_threads(threads):
                found: Tensor = self(torch.tensor(tokens, device=device), torch.tensor(mask, device=device))
            return found.cpu().numpy()

        return in_chunks(values)


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Set torch's thread count for a while, and leave the calling program's as it was."""
    before = torch.get_num_threads()
    if threads is None or threads == before:
        yield
        return
    torch.set_num_threads(threads)
    try:
        yield
    finally:
        torch.set_num_threads(before)
