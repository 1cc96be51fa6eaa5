from tests.commands import read, save, skcp

__all__ = ["read", "save", "skcp"]
