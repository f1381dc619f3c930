"""Proximal policy optimisation with masks, in which the one network is both actor and critic.

policy:  pi(s, .) = softmax(Q(s, .) / temperature) over the allowed actions
critic:  V(s) = sum of pi(s, a) * Q(s, a), which learns by shifting all of Q(s, .)
loss:    -min(ratio * advantage, clip(ratio) * advantage) - entropy bonus + the critic's error
"""

import torch

from satchel.training.learner import Learner, Sums, at
from satchel.training.replay import Minibatch


class PolicyGradient(Learner):
    def loss(self, batch: Minibatch) -> Sums:
        settings, allowed = self.settings, self.tensor(batch["mask"])
        values, advantage = self.values(self.online, batch["tokens"], batch["mask"]), self.tensor(batch["advantage"])
        logs = torch.log_softmax(values / settings.temperature, dim=1)
        ratio = torch.exp((at(logs, self.tensor(batch["action"])) - self.tensor(batch["log_chance"])).clamp(max=10))
        gain = torch.minimum(
            ratio * advantage, ratio.clamp(1 - settings.ratio_clip, 1 + settings.ratio_clip) * advantage
        )
        chances = logs.exp()
        entropy, critic = -(chances * logs * allowed).sum(), (chances * values * allowed).sum(dim=1)
        loss = self.anchor(values, batch["mask"], critic, batch["outcome"]) - gain.sum() - settings.entropy * entropy
        return {"loss": loss, "entropy": entropy.detach(), "q": critic.detach().sum()}
