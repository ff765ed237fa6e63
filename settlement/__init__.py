"""What is owed, and paying it."""

from market import moved

moved.install()
