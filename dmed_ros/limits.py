"""Sizes past which input is refused. Each is far above real use."""

MAX_ROBOTS = 100_000
MAX_ROS_ROBOTS = 2_000
MAX_PROCESSES = 100
MAX_LINKS = 5_000_000  # directed
MAX_NEIGHBORS = 1_000  # of one running node
MAX_VOTES = 2_000  # in one robot's table, under the census rule
MAX_FIELDS = 16
MAX_QUANTITIES = 32  # of one node
MAX_THINGS = 1_000  # on which one robot votes, over all its quantities
MAX_KEY_BYTES = 100  # of a thing's key
MAX_NAME_BYTES = 200
MAX_PACKET_BYTES = 256 * 1024
MAX_SCENARIO_BYTES = 4 * 1024**2
MAX_DATA_BYTES = 256 * 1024**2  # a table or a trace, after decompression
FIRST_READING_SECONDS = 30.0  # for which a sensor's first and second readings are awaited
MAX_YAML_DEPTH = 20
MAX_YAML_NODES = 500_000  # after aliases are expanded
