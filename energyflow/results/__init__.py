"""Schedules, what follows from them, and the checker. Shares no code with the compiler."""
