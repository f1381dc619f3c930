"""Learning from a teacher's labels.

values for every action:   Q(s, a) = the teacher's value
leads of a few actions:    Q(s, a) - the mean Q of those few = the lead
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
        if "leads" in batch:
            values = values - (values * allowed).sum(dim=1, keepdim=True) / allowed.sum(dim=1, keepdim=True)
        if (labels := batch.get("values", batch.get("leads"))) is not None:
            taught = self.tensor(labels).masked_fill(~allowed, MASKED)
            loss = self.regress(values[allowed], taught[allowed]) * len(values) / allowed.sum()
            return {"loss": loss, "agreement": (at(taught, choice) == taught.max(dim=1).values).sum()}
        good, played = self.tensor(batch["good"]), at(values, self.tensor(batch["action"]))
        likelihood = (
            torch.log_softmax(values / self.settings.temperature, dim=1).masked_fill(~good, MASKED).logsumexp(dim=1)
        )
        loss = self.anchor(values, batch["mask"], played, batch["outcome"]) - likelihood.sum()
        return {"loss": loss, "agreement": at(good, choice).sum()}
