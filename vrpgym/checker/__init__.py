"""Re-costs plans and episodes in plain Python.

It shares no code with `vrpgym.core`, so that each can catch the other out.
"""

from .episodes import check_episode
from .plans import check
from .replay import EpisodeCheck

__all__ = ["EpisodeCheck", "check", "check_episode"]
