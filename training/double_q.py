"""The double-Q learner.

standard (van Hasselt):  y = r + carry * Q_target(s', argmax Q(s', .))
paper (Pierotti, 5.5):   y = r + carry * Q(s', argmax Q_target(s', .))
"""

import copy
import math
from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from satchel.agents.card import Card
from satchel.agents.network import QNetwork
from satchel.agents.weights import section
from satchel.inputs.errors import InputError
from satchel.training.config import LearnerSettings
from satchel.training.replay import Minibatch

WARM_UP_SHARE = 0.02
FINAL_RATE_SHARE = 0.01
# A minibatch with more hidden values than this is worked through in parts, which bounds memory.
PART_ACTIVATIONS = 1 << 23


class DoubleQ:
    def __init__(self, card: Card, settings: LearnerSettings, device: torch.device) -> None:
        self.settings, self.device = settings, device
        self.online = QNetwork(card).to(device)
        self.target = copy.deepcopy(self.online).requires_grad_(False).eval()
        self._part_tokens = PART_ACTIVATIONS // (card.network.width * (card.network.layers + 1))
        self._weights, self._target_weights = list(self.online.parameters()), list(self.target.parameters())
        self.optimiser: torch.optim.Optimizer = (
            torch.optim.AdamW(self._weights, settings.learning_rate, weight_decay=settings.weight_decay, fused=True)
            if settings.optimiser == "adamw"
            else torch.optim.RMSprop(self._weights, settings.learning_rate, weight_decay=settings.weight_decay)
        )

    def learning_rate(self, progress: float) -> float:
        if self.settings.schedule == "constant":
            return self.settings.learning_rate
        share = min(progress / WARM_UP_SHARE, (1 + math.cos(math.pi * progress)) / 2)
        return self.settings.learning_rate * max(share, FINAL_RATE_SHARE)

    def update(self, batch: Minibatch, progress: float, give_up: Callable[[], bool]) -> dict[str, float] | None:
        """One gradient step. `give_up` is asked between the parts of a large batch, and then nothing changes."""
        count, tokens = batch.mask.shape
        rows = max(1, self._part_tokens // tokens)
        loss_sum = value_sum = 0.0
        self.optimiser.zero_grad()
        for first in range(0, count, rows):
            if first and give_up():
                return None
            part = Minibatch(*(column[first : first + rows] for column in batch))
            targets = self.targets(part)
            self.online.train()
            values = _at(self.online(self._tensor(part.tokens), self._tensor(part.mask)), self._tensor(part.action))
            loss = self._loss(values, targets)
            torch.autograd.backward(loss / count)
            loss_sum, value_sum = loss_sum + loss.item(), value_sum + values.sum().item()

        norm = torch.nn.utils.clip_grad_norm_(self._weights, self.settings.clip, foreach=True).item()
        if not math.isfinite(norm):
            raise InputError("training diverged: the gradient is not finite. Lower learner.learning_rate.")
        for group in self.optimiser.param_groups:
            group["lr"] = self.learning_rate(progress)
        self.optimiser.step()
        with torch.no_grad():
            for target, online in zip(self._target_weights, self._weights, strict=True):
                target.lerp_(online, self.settings.tau)
        return {"loss": loss_sum / count, "q": value_sum / count, "gradient_norm": norm}

    def targets(self, batch: Minibatch) -> Tensor:
        standard = self.settings.target_rule == "standard"
        chooser, judge = (self.online, self.target) if standard else (self.target, self.online)
        targets = self._tensor(batch.reward).clone()
        if len(going := np.flatnonzero(batch.carry)):
            later = self._tensor(batch.next_tokens[going]), self._tensor(batch.next_mask[going])
            self.online.eval()
            with torch.no_grad():
                values = _at(judge(*later), chooser(*later).argmax(dim=1))
            targets[self._tensor(going)] += self._tensor(batch.carry[going]) * values
        limit = self.settings.target_limit
        return targets if limit is None else targets.clamp(-limit, limit)

    def state(self) -> dict[str, np.ndarray]:
        tensors = {f"online.{name}": value for name, value in self.online.state_dict().items()}
        tensors.update({f"target.{name}": value for name, value in self.target.state_dict().items()})
        for index, moments in self.optimiser.state_dict()["state"].items():
            tensors.update({f"optimiser.{index}.{name}": value for name, value in moments.items()})
        tensors["random.cpu"] = torch.get_rng_state()
        if self.device.type != "cpu":
            tensors[f"random.{self.device.type}"] = torch.get_device_module(self.device).get_rng_state(self.device)
        return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        tensors = {name: torch.tensor(array) for name, array in arrays.items()}
        self.online.load_state_dict(section(tensors, "online"))
        self.target.load_state_dict(section(tensors, "target"))
        moments = {index: section(tensors, f"optimiser.{index}") for index in range(len(self._weights))}
        self.optimiser.load_state_dict(
            {**self.optimiser.state_dict(), "state": {index: found for index, found in moments.items() if found}}
        )
        torch.set_rng_state(tensors["random.cpu"])
        if self.device.type != "cpu" and (state := tensors.get(f"random.{self.device.type}")) is not None:
            torch.get_device_module(self.device).set_rng_state(state, self.device)

    def _loss(self, values: Tensor, targets: Tensor) -> Tensor:
        if self.settings.loss == "squared":
            return functional.mse_loss(values, targets, reduction="sum")
        return functional.huber_loss(values, targets, reduction="sum", delta=self.settings.huber_delta)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.device)


def _at(values: Tensor, actions: Tensor) -> Tensor:
    return values.gather(1, actions[:, None]).squeeze(1)
