"""How large an input may be. Each is well above real use; past it comes a refusal, not a full memory."""

STEPS = 2_000_000
DEVICES = 200_000  # after composites and for_each are expanded; and as many pools
DEVICE_STEPS = 50_000_000  # devices times steps, and pools times steps
SERIES_VALUES = 100_000_000  # in all the named values that vary in time
RUNS = 100_000  # of one time-shiftable device
MATRIX_ENTRIES = 300_000_000
COMPOSITE_DEPTH = 32
NAME_DEPTH = 80  # a parameter defined by a parameter defined by ..., through composites too
INCLUDED_FILES = 1_000
YAML_DEPTH = 64
YAML_VALUES = 10_000_000  # with every alias written out
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 200
SCENARIO_BYTES = 100_000_000
TABLE_BYTES = 500_000_000
# HiGHS takes 1e20 for infinite and refuses matrix entries from 1e15.
LARGEST_NUMBER = 1e15
