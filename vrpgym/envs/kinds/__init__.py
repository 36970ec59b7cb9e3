"""A file for each kind of env. The docstring of its class is the source of its page in the manual.

The Dispatch and Assign envs are in `vrpgym.methods`, because they make their routes with the baselines.
"""
