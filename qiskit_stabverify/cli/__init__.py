"""The ``stabverify`` command."""
