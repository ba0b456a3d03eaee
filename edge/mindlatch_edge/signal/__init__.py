"""From a headset's counts to a score, in integers. See docs/reference/tables.md."""

from mindlatch_edge.signal.probe import Probe as Probe
from mindlatch_edge.signal.tables import TableError as TableError
from mindlatch_edge.signal.tables import Tables as Tables
