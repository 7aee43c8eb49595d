"""Starting nodes: in one process, from a command line, and from the launch files."""
