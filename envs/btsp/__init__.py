"""`satchel/BTSP-v0`."""

from satchel.envs.adapters import NativeVectorEnv, SingleEnv
from satchel.envs.btsp.rules import BtspRules


class BtspEnv(SingleEnv):
    kind = BtspRules


class BtspVectorEnv(NativeVectorEnv):
    kind = BtspRules
