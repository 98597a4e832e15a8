"""What neardup is compared with. Each program runs in the environment of its own library."""
