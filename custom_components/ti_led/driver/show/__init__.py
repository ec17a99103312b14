"""What each module should show. All of this is pure, and does no I/O."""
