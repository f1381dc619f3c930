"""A run's stages: which one is under way, with its learner, its replay and its supply of experience."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from threading import Event

import numpy as np

from satchel.agents.network import QNetwork
from satchel.evaluation.cluster import Cluster
from satchel.training.collection import Experience
from satchel.training.double_q import DoubleQ
from satchel.training.imitation import Imitation
from satchel.training.learner import Learner
from satchel.training.policy_gradient import PolicyGradient
from satchel.training.replay import Replay
from satchel.training.stopwatch import Stopwatch
from satchel.training.workshop import Workshop

LEARNERS: dict[str, type[Learner]] = {"double_q": DoubleQ, "imitation": Imitation, "policy_gradient": PolicyGradient}


class Course:
    def __init__(
        self, workshop: Workshop, network: QNetwork, rng: np.random.Generator, cluster: Cluster[Workshop] | None
    ) -> None:
        self.workshop, self.network, self.rng, self.cluster = workshop, network, rng, cluster
        self.watch, self._policy, self.gathered = Stopwatch(), network.policy(), 0
        self._starts = [0.0, *accumulate(stage.share for stage in workshop.stages[:-1])]
        self.begin(0)

    def begin(self, number: int) -> None:
        """A stage keeps the network, and has a new optimiser and an empty replay."""
        self.number, self.stage = number, self.workshop.stages[number]
        self.learner = LEARNERS[self.stage.learner.kind](
            self.workshop.card, self.stage.learner, self.network, self.watch
        )
        self.replay = Replay(self.stage.replay)

    def enter(self, progress: float) -> bool:
        """Go on to the next stage if its time has come. None is skipped, and none is gone back to."""
        if due := self.number + 1 < len(self._starts) and progress >= self._starts[self.number + 1] - 1e-9:
            self.begin(self.number + 1)
        return due

    def within(self, progress: float) -> float:
        """The share of this stage that is used. Its schedules follow that."""
        return min(1.0, max(0.0, (progress - self._starts[self.number]) / self.stage.share))

    def epsilon(self, progress: float) -> float:
        settings = self.stage.collection
        share = min(1.0, self.within(progress) / settings.epsilon_share)
        return settings.epsilon_start + share * (settings.epsilon_end - settings.epsilon_start)

    @property
    def ready(self) -> bool:
        return len(self.replay) > 0

    @contextmanager
    def gathering(self, progress: float, stop: Event) -> Iterator[None]:
        """Gather a round's experience, and update inside the block.

        Ray's workers gather during the block, unless the learner has nothing yet or must have its own policy's.
        """
        self.gathered, count, epsilon = 0, self.stage.collection.episodes, self.epsilon(progress)
        if self.stage.learner.kind == "policy_gradient":
            self.replay.clear()
        waits = self._submit(self.cluster, epsilon, count) if self.cluster else []
        meanwhile = bool(waits) and self.ready
        if meanwhile:
            yield
        with self.watch.timing("collection"):
            parts = [wait(stop) for wait in waits] or [
                self.workshop.gather(self.number, self._act, epsilon, count, self.rng)
            ]
        with self.watch.timing("replay"):
            for experience in filter(None, parts):
                self.replay.add(experience)
                self.gathered += len(experience["action"])
        if not meanwhile:
            yield

    def _submit(
        self, cluster: Cluster[Workshop], epsilon: float, count: int
    ) -> list[Callable[[Event], Experience | None]]:
        weights = {name: value.cpu().numpy().copy() for name, value in self.network.state_dict().items()}
        shares = np.array_split(np.arange(count), min(count, self.stage.collection.tasks or max(1, cluster.slots - 1)))
        return [
            cluster.submit(Workshop.gather_with, weights, self.number, epsilon, len(share), self.rng.integers(1 << 63))
            for share in shares
        ]

    def _act(self, tokens: np.ndarray, mask: np.ndarray) -> np.ndarray:
        with self.watch.timing("acting"):
            return self._policy(tokens, mask)

    def update(self, progress: float, give_up: Callable[[], bool]) -> dict[str, float] | None:
        with self.watch.timing("replay"):
            batch = self.replay.sample(self.stage.learner.batch, self.rng)
        return self.learner.update(batch, self.within(progress), give_up)
