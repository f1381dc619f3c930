"""What the learners share: the network, its optimiser, and a gradient step on a loss that each defines."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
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
from satchel.training.stopwatch import Stopwatch

WARM_UP_SHARE = 0.02
FINAL_RATE_SHARE = 0.01
# A minibatch with more hidden values than this is worked through in parts, which bounds memory.
PART_ACTIVATIONS = 1 << 23

Sums = dict[str, Tensor]
"""Over a batch: `loss`, and whatever else is worth logging."""


class Learner(ABC):
    def __init__(
        self, card: Card, settings: LearnerSettings, network: QNetwork, watch: Stopwatch | None = None
    ) -> None:
        self.settings, self.online, self.watch = settings, network, watch or Stopwatch()
        self._weights: list[Tensor] = list(network.parameters())
        self.device = self._weights[0].device
        self._part_tokens = PART_ACTIVATIONS // (card.network.width * (card.network.layers + 1))
        self.optimiser: torch.optim.Optimizer = (
            torch.optim.AdamW(self._weights, settings.learning_rate, weight_decay=settings.weight_decay, fused=True)
            if settings.optimiser == "adamw"
            else torch.optim.RMSprop(self._weights, settings.learning_rate, weight_decay=settings.weight_decay)
        )

    @abstractmethod
    def loss(self, batch: Minibatch) -> Sums: ...

    def after_step(self) -> None:  # noqa: B027
        """For a learner that keeps more than the one network."""

    def networks(self) -> dict[str, QNetwork]:
        return {"online": self.online}

    def learning_rate(self, progress: float) -> float:
        if self.settings.schedule == "constant":
            return self.settings.learning_rate
        share = min(progress / WARM_UP_SHARE, (1 + math.cos(math.pi * progress)) / 2)
        return self.settings.learning_rate * max(share, FINAL_RATE_SHARE)

    def update(self, batch: Minibatch, progress: float, give_up: Callable[[], bool]) -> dict[str, float] | None:
        """One gradient step. `give_up` is asked between the parts of a large batch, and then nothing changes."""
        count, tokens = batch["mask"].shape
        rows, means = max(1, self._part_tokens // tokens), defaultdict[str, float](float)
        for weight in self._weights:
            weight.grad = None
        for first in range(0, count, rows):
            if first and give_up():
                return None
            with self.watch.timing("passes"):
                sums = self.loss({name: column[first : first + rows] for name, column in batch.items()})
                torch.autograd.backward(sums["loss"] / count)
            for name, value in sums.items():
                means[name] += value.item() / count

        with self.watch.timing("optimiser"):
            norm = torch.nn.utils.clip_grad_norm_(self._weights, self.settings.clip, foreach=True).item()
            if not math.isfinite(norm):
                raise InputError("training diverged: the gradient is not finite. Lower learner.learning_rate.")
            for group in self.optimiser.param_groups:
                group["lr"] = self.learning_rate(progress)
            self.optimiser.step()
            self.after_step()
        return {**means, "gradient_norm": norm}

    def values(self, network: QNetwork, tokens: np.ndarray, mask: np.ndarray) -> Tensor:
        """With dropout where gradients are wanted."""
        if network.training != torch.is_grad_enabled():
            network.train(torch.is_grad_enabled())
        with torch.autocast(self.device.type, torch.bfloat16, enabled=self.settings.precision == "bfloat16"):
            values: Tensor = network(self.tensor(tokens), self.tensor(mask))
        return values.float()

    def regress(self, values: Tensor, targets: Tensor) -> Tensor:
        """The summed loss of values that should equal their targets."""
        if (limit := self.settings.target_limit) is not None:
            targets = targets.clamp(-limit, limit)
        if self.settings.loss == "squared":
            return functional.mse_loss(values, targets, reduction="sum")
        return functional.huber_loss(values, targets, reduction="sum", delta=self.settings.huber_delta)

    def anchor(self, values: Tensor, mask: np.ndarray, level: Tensor, targets: np.ndarray) -> Tensor:
        """The loss that moves each row's `level` to its target by shifting all its values alike.

        A softmax ignores that shift, so a policy's values can also say what a state is worth, as a beam needs them to.
        """
        allowed = self.tensor(mask)
        mean = (values * allowed).sum(dim=1) / allowed.sum(dim=1)
        return self.regress(mean + (level - mean).detach(), self.tensor(targets))

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self.device)

    def state(self) -> dict[str, np.ndarray]:
        tensors = {
            f"{role}.{name}": value
            for role, network in self.networks().items()
            for name, value in network.state_dict().items()
        }
        for index, moments in self.optimiser.state_dict()["state"].items():
            tensors.update({f"optimiser.{index}.{name}": value for name, value in moments.items()})
        tensors["random.cpu"] = torch.get_rng_state()
        if self.device.type != "cpu":
            tensors[f"random.{self.device.type}"] = torch.get_device_module(self.device).get_rng_state(self.device)
        return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        tensors = {name: torch.tensor(array) for name, array in arrays.items()}
        for role, network in self.networks().items():
            network.load_state_dict(section(tensors, role))
        moments = {index: section(tensors, f"optimiser.{index}") for index in range(len(self._weights))}
        self.optimiser.load_state_dict(
            {**self.optimiser.state_dict(), "state": {index: found for index, found in moments.items() if found}}
        )
        torch.set_rng_state(tensors["random.cpu"])
        if self.device.type != "cpu" and (state := tensors.get(f"random.{self.device.type}")) is not None:
            torch.get_device_module(self.device).set_rng_state(state, self.device)


def at(values: Tensor, actions: Tensor) -> Tensor:
    return values.gather(1, actions[:, None]).squeeze(1)
