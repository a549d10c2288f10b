"""What a speclib store holds: Arrow schemas, SQL views and the format version."""

FORMAT_VERSION = 2
