"""The parts of check_released.py."""
