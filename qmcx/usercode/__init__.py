"""A user's Python function, carried with its source so that any worker can run it.

The file and the modules beside it that it imports are read once. Workers run that snapshot, and
its hashes say whether journalled work is still valid.
"""

from qmcx.usercode.functions import UserFunction
from qmcx.usercode.sources import digest, read_source, read_sources, split_reference

__all__ = ["UserFunction", "digest", "read_source", "read_sources", "split_reference"]
