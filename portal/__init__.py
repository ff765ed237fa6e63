"""What people and programs touch. It holds no market rule."""
