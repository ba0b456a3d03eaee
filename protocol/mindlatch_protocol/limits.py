"""The limits on a probe that a board and the host both keep to."""

from mindlatch_protocol.native import const

SHORTEST_PROBE_SECONDS = const(5)
LONGEST_PROBE_SECONDS = const(60)  # on a board

# Acquiring may take this many times the seconds wanted, to make up for signal that is left out.
WAIT_FACTOR = const(3)

# A headset that reports contact does so each second. After this long without a report, it has stopped.
REPORT_OVERDUE_SECONDS = const(3)

# How long a probe waits for the headset to be put on. A silence in its reports counts as no contact.
CONTACT_WAIT_SECONDS = const(10)

# A board keeps a template up to this size in RAM. Of a larger one, the scorer's constants stay in flash.
LARGEST_RESIDENT_TABLE_BYTES = const(10_000)
