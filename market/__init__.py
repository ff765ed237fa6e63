"""Who may offer what, and what was awarded and called."""

from market import moved

moved.install()
