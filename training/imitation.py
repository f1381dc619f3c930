"""Learning from a teacher's labels.

values for every action:   Q(s, a) = the teacher's value
actions to choose:         maximise log sum over those of softmax(Q(s, .) / temperature), and
                           shift Q(s, .) so that Q(s, action played) = the return that followed
"""

import torch

from satchel.agents.policy import MASKED
from satchel.training.learner import Learner, Sums, at
from satchel.training.replay import Minibatch


class Imitation(Learner):
    def loss(self, batch: Minibatch) -> Sums:
        values, allowed = self.values(self.online, batch["tokens"], batch["mask"]), self.tensor(batch["mask"])
        choice = values.argmax(dim=1)
        if "values" in batch:
            taught = self.tensor(batch["values"]).masked_fill(~allowed, MASKED)
            loss = self.regress(values[allowed], taught[allowed]) * len(values) / allowed.sum()
            return {"loss": loss, "agreement": (at(taught, choice) == taught.max(dim=1).values).sum()}
        good, played = self.tensor(batch["good"]), at(values, self.tensor(batch["action"]))
        likelihood = (
            torch.log_softmax(values / self.settings.temperature, dim=1).masked_fill(~good, MASKED).logsumexp(dim=1)
        )
        loss = self.anchor(values, batch["mask"], played, batch["outcome"]) - likelihood.sum()
        return {"loss": loss, "agreement": at(good, choice).sum()}
