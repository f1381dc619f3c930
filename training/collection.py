"""Playing whole episodes with exploration, and turning them into n-step transitions."""

from typing import NamedTuple

import numpy as np

from satchel.agents.policy import Policy, best_allowed
from satchel.envs.episodes import Episodes, Frame
from satchel.training.config import LearnerSettings


class Transitions(NamedTuple):
    """A row per decision, each episode's in order. The target for a row is `reward + carry * Q(row + ahead)`."""

    tokens: np.ndarray
    mask: np.ndarray
    action: np.ndarray
    reward: np.ndarray
    carry: np.ndarray
    """The discount times the later state's unit over this one's; 0 where the episode ends first."""
    ahead: np.ndarray
    size: np.ndarray


class _Steps(NamedTuple):
    episode: np.ndarray
    tokens: np.ndarray
    mask: np.ndarray
    action: np.ndarray
    explored: np.ndarray
    unit: np.ndarray
    reward: np.ndarray
    ended: np.ndarray


def collect(
    episodes: Episodes, policy: Policy, epsilon: float, settings: LearnerSettings, rng: np.random.Generator
) -> Transitions | None:
    """Play the episodes to their end, epsilon-greedily. None if they held no decision."""
    frame, steps = episodes.frame, []
    while len(rows := np.flatnonzero(~frame.done)):
        tokens, mask = frame.tokens[rows], frame.mask[rows]
        explored = rng.random(len(rows)) < epsilon
        values = rng.random(mask.shape)
        if not explored.all():
            values[~explored] = policy(tokens[~explored], mask[~explored])
        actions = best_allowed(values, mask)
        unit = (frame.unit if settings.shaping else frame.scale)[rows]
        earned, potential = frame.earned[rows], frame.potential[rows]
        episodes.step(rows, actions)
        reward = _reward(frame, rows, earned, potential, settings.shaping)
        steps.append(_Steps(rows, tokens, mask, actions, explored, unit, reward, frame.done[rows]))
    if not steps:
        return None
    order = np.argsort(np.concatenate([step.episode for step in steps]), kind="stable")
    played = _Steps(*(np.concatenate(column)[order] for column in zip(*steps, strict=True)))
    reward, carry, ahead = _look_ahead(played, settings)
    return Transitions(played.tokens, played.mask, played.action, reward, carry, ahead, frame.size[played.episode])


def _reward(frame: Frame, rows: np.ndarray, earned: np.ndarray, potential: np.ndarray, shaping: bool) -> np.ndarray:
    reward: np.ndarray = frame.earned[rows] - earned
    return reward + (frame.potential[rows] - potential) if shaping else reward


def _look_ahead(played: _Steps, settings: LearnerSettings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add up to `n_step` rewards. A sum stops before an exploring action, which says nothing of the greedy policy."""
    rows = np.arange(len(played.reward))
    total, last = played.reward.copy(), rows.copy()
    for step in range(1, settings.n_step):
        going = rows[~played.ended[last]]
        going = going[~played.explored[last[going] + 1]]
        last[going] += 1
        total[going] += settings.discount**step * played.reward[last[going]]
    ahead = np.where(played.ended[last], 0, last + 1 - rows)
    carry = np.where(ahead > 0, settings.discount**ahead * played.unit[rows + ahead] / played.unit, 0)
    return (total / played.unit).astype(np.float32), carry.astype(np.float32), ahead
