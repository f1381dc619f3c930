"""`satchel/Knapsack-v0`."""

from satchel.envs.adapters import NativeVectorEnv, SingleEnv
from satchel.envs.knapsack.rules import KnapsackRules


class KnapsackEnv(SingleEnv):
    kind = KnapsackRules


class KnapsackVectorEnv(NativeVectorEnv):
    kind = KnapsackRules
