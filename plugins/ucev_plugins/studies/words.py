"""What the studies' sentences share."""


def capitalised(words: str) -> str:
    """Unlike `str.capitalize`, it leaves a name such as V2G as it is."""
    return words[0].upper() + words[1:]
