"""The sigrok front: engines that turn packets and edges into annotations, and their installer.

sigrok imports only `shell`, which runs these engines in its own Python or in a child process.
"""
