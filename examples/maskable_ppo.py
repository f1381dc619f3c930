"""sb3-contrib's MaskablePPO on one of satchel's environments, which needs no adapter.

python examples/maskable_ppo.py satchel/Knapsack-v0 20000
"""

import sys

import gymnasium
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import satchel  # noqa: F401  (registers the environments)

name, steps = sys.argv[1], int(sys.argv[2])
model = MaskablePPO("MultiInputPolicy", gymnasium.make(name), n_steps=min(steps, 2048), gamma=1.0, seed=0)
model.learn(steps)
mean, spread = evaluate_policy(model, Monitor(gymnasium.make(name)), n_eval_episodes=20)
print(f"Mean return {mean:.3f}, with a standard deviation of {spread:.3f}.")
