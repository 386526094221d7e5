import psutil


def searchers():
    """The worker processes of this process."""
    found = []
    for child in psutil.Process().children():
        try:
            found += [child] if any(word.endswith(".searcher") for word in child.cmdline()) else []
        except psutil.NoSuchProcess:
            continue
    return found
