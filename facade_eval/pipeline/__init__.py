"""The stages in order. Only this package knows them all."""
