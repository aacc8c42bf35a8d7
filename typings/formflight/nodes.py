# The shipped parts import formflight.nodes as a user's do. In a clone, pyright knows that package only as `nodes`.
from nodes import *  # noqa: F403
