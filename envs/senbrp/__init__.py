"""`satchel/SENBRP-v0`."""

from satchel.envs.adapters import NativeVectorEnv, SingleEnv
from satchel.envs.senbrp.rules import SenbrpRules


class SenbrpEnv(SingleEnv):
    kind = SenbrpRules


class SenbrpVectorEnv(NativeVectorEnv):
    kind = SenbrpRules
