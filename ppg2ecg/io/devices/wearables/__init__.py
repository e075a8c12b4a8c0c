"""Watches, wristbands, chest straps and sensor kits."""
