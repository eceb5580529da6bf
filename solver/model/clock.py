"""Times of day are whole seconds after midnight; hours may pass 24."""


def format_clock(seconds: int, *, short: bool = False) -> str:
    """HH:MM:SS; with `short`, HH:MM where the seconds are zero."""
    minutes, second = divmod(int(seconds), 60)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return text if short and not second else f"{text}:{second:02d}"
