"""Who plays it and when: the host or the engine, on the thread of a bus."""
