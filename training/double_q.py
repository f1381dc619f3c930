"""The double-Q learner.

standard (van Hasselt):  y = r + carry * Q_target(s', argmax Q(s', .))
paper (Pierotti, 5.5):   y = r + carry * Q(s', argmax Q_target(s', .))
"""

import copy

import numpy as np
import torch
from torch import Tensor

from satchel.agents.card import Card
from satchel.agents.network import QNetwork
from satchel.training.config import LearnerSettings
from satchel.training.learner import Learner, Sums, at
from satchel.training.replay import Minibatch
from satchel.training.stopwatch import Stopwatch


class DoubleQ(Learner):
    def __init__(
        self, card: Card, settings: LearnerSettings, network: QNetwork, watch: Stopwatch | None = None
    ) -> None:
        super().__init__(card, settings, network, watch)
        self.target = copy.deepcopy(network).requires_grad_(False).eval()
        self._target_weights: list[Tensor] = list(self.target.parameters())

    def networks(self) -> dict[str, QNetwork]:
        return {"online": self.online, "target": self.target}

    def loss(self, batch: Minibatch) -> Sums:
        targets = self.targets(batch)
        values = at(self.values(self.online, batch["tokens"], batch["mask"]), self.tensor(batch["action"]))
        return {"loss": self.regress(values, targets), "q": values.detach().sum()}

    @torch.no_grad()
    def targets(self, batch: Minibatch) -> Tensor:
        standard = self.settings.target_rule == "standard"
        chooser, judge = (self.online, self.target) if standard else (self.target, self.online)
        targets = self.tensor(batch["reward"]).clone()
        if len(going := np.flatnonzero(batch["carry"])):
            later = batch["next_tokens"][going], batch["next_mask"][going]
            values = at(self.values(judge, *later), self.values(chooser, *later).argmax(dim=1))
            targets[self.tensor(going)] += self.tensor(batch["carry"][going]) * values
        return targets

    @torch.no_grad()
    def after_step(self) -> None:
        torch._foreach_lerp_(self._target_weights, self._weights, self.settings.tau)
