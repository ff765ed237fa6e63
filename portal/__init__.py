"""What people and programs touch. It holds no market rule."""

from market import moved

moved.install()
